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
from sips_gym.policies.policy import PolicySettings, Spaces
from sips_gym.policies.runner import PolicyRunner

Simulated: TypeAlias = AgentModel | Kind | AgentSettings

Principal: TypeAlias = (
    Simulated | Predictor | Callable[..., Any] | PolicySettings | Sequence[Any] | Mapping[str, Any]
)
"""An agent's settings, or any form of policy that `as_policy` takes."""


class PrincipalRunner:
    """Makes and resets what chooses the principal's actions.

    Args:
        principal: Who the principal is.
        spaces: Those of a policy's observations and actions.
        remedy: What to tell the user if a policy was trained on other spaces.

    Attributes:
        policy: Runs a user's policy, which acts on observations. It is None for one of our agents.
        agent: Otherwise that agent, which acts on the states of the `World` that `set_world` gave it.
    """

    agent: Agent

    def __init__(self, principal: Principal, spaces: Spaces, remedy: str) -> None:
        self._settings: Any = principal
        self.policy = None if _is_simulated(principal) else PolicyRunner(principal, spaces, remedy)

    def set_world(self, world: World[Any]) -> None:
        """Give a simulated principal the world to plan in, until this is called again."""
        if self.policy is None:
            self.agent = make_agent(world, self._settings)

    def reset(self, goal: int, goal_names: Sequence[str], rng: np.random.Generator) -> None:
        """Start an episode, in which all randomness comes from `rng`."""
        if self.policy is None:
            self.agent.reset(goal, rng)
        else:
            self.policy.reset(goal_names, rng)


def takes_goal(principal: Principal) -> bool:
    """Tell whether a principal must be given a goal, as our agents and functions of two arguments must."""
    return _is_simulated(principal) or as_policy(principal).is_told


def _is_simulated(principal: Principal) -> bool:
    if not is_policy(principal) and (isinstance(principal, type) or not isinstance(principal, Simulated)):
        raise SipsGymError(f"a principal is an agent's settings, {FORMS}, not {principal!r:.60}")
    return not is_policy(principal)
