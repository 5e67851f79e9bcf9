"""Runs the principal of an assistance env: one of our agents, or a user's own policy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sips_gym.agents.agent import Agent, AgentSettings, make_agent
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel
from sips_gym.errors import SipsGymError
from sips_gym.planning.world import World
from sips_gym.policies.callables import Predictor
from sips_gym.policies.forms import FORMS, as_policy, is_policy
from sips_gym.policies.policy import Masks, PolicySettings, Spaces
from sips_gym.policies.runner import PolicyRunner

Simulated: TypeAlias = AgentModel | Kind | AgentSettings

Principal: TypeAlias = (
    Simulated | Predictor | Callable[..., Any] | PolicySettings | Sequence[Any] | Mapping[str, Any]
)
"""An agent's settings, or any form of policy that `as_policy` takes."""


class PrincipalRunner:
    """Chooses the principal's actions.

    One of our agents acts on the states of a `World`, and a user's policy on observations. An env calls
    `act_in_state` for the first and `act_on_observation` for the second.

    Args:
        principal: Who the principal is.
        spaces: Those of a policy's observations and actions.
        remedy: What to tell the user if a policy was trained on other spaces.

    Attributes:
        is_simulated: Whether it is one of our agents.
    """

    def __init__(self, principal: Principal, spaces: Spaces, remedy: str) -> None:
        self.is_simulated = _is_simulated(principal)
        self._settings: Any = principal
        self._agent: Agent | None = None
        self._policy = None if self.is_simulated else PolicyRunner(principal, spaces, remedy)

    def set_world(self, world: World[Any]) -> None:
        """Give a simulated principal the world to plan in, until this is called again."""
        if self.is_simulated:
            self._agent = make_agent(world, self._settings)

    def reset(self, goal: int | None, goal_names: Sequence[str], rng: np.random.Generator) -> None:
        """Start an episode, in which all randomness comes from `rng`."""
        if self._policy is not None:
            self._policy.reset(goal_names, rng)
        else:
            assert self._agent is not None
            assert goal is not None
            self._agent.reset(goal, rng)

    def act_in_state(self, state: Any) -> int:
        """Return a simulated principal's next action, which is one of its world's or WAIT."""
        assert self._agent is not None
        return self._agent.act(state)

    def act_on_observation(self, observation: Any, masks: Masks, goal: int | None) -> Any:
        """Return a policy's next action. The goal may change within an episode."""
        assert self._policy is not None
        return self._policy(observation, masks, goal)


def takes_goal(principal: Principal) -> bool:
    """Tell whether a principal must be given a goal, as our agents and functions of two arguments must."""
    return _is_simulated(principal) or as_policy(principal).is_told


def _is_simulated(principal: Principal) -> bool:
    if not is_policy(principal) and (isinstance(principal, type) or not isinstance(principal, Simulated)):
        raise SipsGymError(f"a principal is an agent's settings, {FORMS}, not {principal!r:.60}")
    return not is_policy(principal)
