"""The kind of agent that acts on the true cost to go, including the risk of failure."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.batch import Batch
from sips_gym.agents.kind import Situation, relevance_for, shared_outlook
from sips_gym.agents.softmax import start_logits, to_probabilities
from sips_gym.errors import check_number
from sips_gym.jit import kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.values.backups import DISCOUNT, fill_action_costs
from sips_gym.planning.values.costs_to_go import CostLimits, ExactOrSearched, cheapest

_RELEVANCE_HEURISTIC = ("optimistic", "default")  # so that `focus` still works once a resource is used up


@dataclass(frozen=True, kw_only=True)
class RationalActor:
    """Picks an action by a softmax of -regret / temperature.

    An action's regret is its cost to go, less that of the best action. Costs are exact where the states are
    few enough to list, and elsewhere a heuristic improved by search.

    Up to a million states are listed in PDDL, and 16 million states times goals, or 3,000 states in a world
    written in Python. That happens once a process. A world that has once proved too large stays so for that
    observer.

    Attributes:
        temperature: The softmax's temperature. The higher it is, the more random the agent.
        max_regret: Regret is clipped to this, even that of entering a dead end.
        focus: As for a `OneStepActor`. It favours the best actions that serve the goal most directly.
        lapse: The probability that it picks any action at random instead.
        idleness: The probability that it waits instead of choosing an action.
        discount: With stochastic actions it maximises the expected discount**cost. Failure counts as 0.
        action_costs: Whether a PDDL task's action costs count. If not, each action costs 1.
        search_effort: How much to search at each state of a large world, counted as for `CollapsedSIPS`.
    """

    temperature: float = 0.5
    max_regret: float = 4.0
    focus: float = 0.0
    lapse: float = 0.0
    idleness: float = 0.0
    discount: float = DISCOUNT
    action_costs: bool = False
    search_effort: float = 3000

    fit_ranges: ClassVar = {"temperature": (0.05, 50), "focus": (0.01, 3), "lapse": (0.001, 0.95)}

    def __post_init__(self) -> None:
        check_number("temperature", self.temperature, ends="()")
        check_number("max_regret", self.max_regret, ends="()")
        check_number("focus", self.focus)
        check_number("lapse", self.lapse, 0, 1)
        check_number("idleness", self.idleness, 0, 1)
        check_number("discount", self.discount, 0, 1, ends="()")
        check_number("search_effort", self.search_effort)

    def action_probabilities(self, situation: Situation) -> Floats:
        return self._batch.alone(situation)

    @cached_property
    def _batch(self) -> Batch:
        return RationalBatch({0: self})


class RationalBatch(Batch):
    """`RationalActor`s that have the same costs to go."""

    shared = "discount", "action_costs", "search_effort"
    own = "temperature", "max_regret", "focus", "lapse", "idleness"

    def fill(self, situation: Situation, known: bytes | None, table: Floats) -> None:
        first = self.first
        costs = situation.once(costs_to_go, first.discount, first.action_costs, first.search_effort)
        relevance = relevance_for(situation, self.has_focus, _RELEVANCE_HEURISTIC, first.action_costs)
        _choose(self.records, costs, relevance, situation.at_goal, table)


def costs_to_go(situation: Situation, discount: float, action_costs: bool, effort: float) -> Floats:
    """Return the cost to go from the state, and then by way of each action: shape (actions, goals)."""
    objective = cheapest(situation.world, discount, action_costs)
    if situation.world.is_worth_listing:
        workspace = situation.workspace
        source = ExactOrSearched(workspace, objective, CostLimits(effort=effort))
        states = [workspace.graph.state(index) for index in situation.ids]
        after = np.ascontiguousarray(source.after(situation.state, states), np.float64)
    else:
        after = shared_outlook(situation, "default", not objective.unit_costs)
    costs = np.empty((len(situation.actions), after.shape[1]))
    costs[0] = after[0]
    fill_action_costs(situation.outcomes, objective, after, costs[1:])
    return costs


@direct
@kernel
def _choose(
    kinds: Records, costs: Floats, relevance: Floats, at_goal: NDArray[np.bool_], table: Floats
) -> None:
    """Fill the kinds' rows of `table`. Regret is 0 if the goal is unreachable."""
    for kind in kinds:
        logits, temperature, max_regret = table[kind.row], kind.temperature, kind.max_regret
        start_logits(logits, kind.focus, relevance)
        for goal in range(len(at_goal)):
            least = 0.0 if at_goal[goal] else math.inf
            for action in range(1, len(costs)):
                least = min(least, costs[action, goal])
            if least < math.inf:
                logits[0, goal] -= 0.0 if at_goal[goal] else min(1.0, max_regret) / temperature
                for action in range(1, len(costs)):
                    logits[action, goal] -= min(costs[action, goal] - least, max_regret) / temperature
        to_probabilities(logits, kind.lapse, kind.idleness)
