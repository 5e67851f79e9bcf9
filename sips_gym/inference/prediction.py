"""What an agent is expected to do next, as drawn in the paper's Figure 1."""

from typing import Any

from sips_gym.agents.behaviour import Latent
from sips_gym.agents.kind import table_of
from sips_gym.agents.model import AgentModel
from sips_gym.planning.search import Status
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import Transition

_EXPANSIONS = 2000  # some milliseconds


def predict(workspace: Workspace, model: AgentModel, latent: Latent, state: Any) -> list[Transition]:
    """Return the rest of the agent's plan, and then the way that its heuristic leads on to its goal.

    If that way is not found, the prediction ends at the state that seems nearest to the goal.
    """
    search, table = workspace.search, table_of(workspace, model.kinds[latent.kind])
    status, onward = search.solve(
        latent.plan[-1].state if latent.plan else state, latent.goal, table, _EXPANSIONS
    )
    if status is not Status.GOAL_REACHED:
        onward = search.plan_to_nearest(latent.goal, table)
    return [*latent.plan, *onward]
