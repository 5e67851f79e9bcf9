"""Runs a user's agent through episodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sips_gym.policies.forms import as_policy
from sips_gym.policies.policy import Masks, PolicyContext, Spaces


class PolicyRunner:
    """Asks a user's agent for its action at each step, and keeps its memory until the next `reset`.

    Args:
        agent: Any form that `as_policy` takes.
        spaces: Those of the observations that it will be given, and of the actions that it must give.
        remedy: What to tell the user if it was trained on other spaces.
    """

    def __init__(self, agent: Any, spaces: Spaces, remedy: str) -> None:
        self._policy, self._action_space = as_policy(agent), spaces[1]
        self._policy.check_spaces(spaces, remedy)
        self._rng = np.random.default_rng(0)
        self.reset()

    def reset(self, goal_names: Sequence[str] = (), rng: np.random.Generator | None = None) -> None:
        """Start an episode with these candidate goals. Any noise is drawn from `rng` from now on."""
        self._goal_names, self._rng = goal_names, rng or self._rng
        self._memory: Any = None

    def __call__(self, observation: Any, masks: Masks, goal: int | None = None) -> Any:
        """Return the next action."""
        context = PolicyContext(self._action_space, masks, goal, self._goal_names, self._rng)
        action, self._memory = self._policy.act(observation, context, self._memory)
        return action
