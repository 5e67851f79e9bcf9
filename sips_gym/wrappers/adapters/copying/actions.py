"""Lists the actions that copies of an env must try."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.planning.world import WAIT
from sips_gym.policies.distributions import discrete_values
from sips_gym.wrappers.adapters.layers import discrete_actions

_MOST_JOINT_ACTIONS = 256  # Each is tried in every state, so 5,000 states already take over a minute.
_FACTORED = (gym.spaces.MultiDiscrete, gym.spaces.MultiBinary)


class JointActions(Sequence[Any]):
    """The actions of a `MultiDiscrete` or `MultiBinary` space, in row-major order."""

    def __init__(self, space: Any) -> None:
        self._shape, self._dtype = space.shape, space.dtype
        self._values = list(itertools.product(*discrete_values(space)))
        self._numbers = {values: number for number, values in enumerate(self._values)}

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, number: Any) -> Any:
        """Each array is new, since an env may change its action in place."""
        return np.array(self._values[number], self._dtype).reshape(self._shape)

    def number_of(self, action: Any) -> int:
        """Return an action's place in the list, or WAIT if it is not there."""
        return self._numbers.get(tuple(np.ravel(action).tolist()), WAIT)


def why_not_listed(env: gym.Env[Any, Any]) -> str | None:
    """Return why an env's actions cannot all be tried, or None if they can."""
    space = env.action_space
    if not isinstance(space, _FACTORED):
        return (
            None if discrete_actions(env) else f"its actions are {space!s:.60}, not Discrete or MultiDiscrete"
        )
    count = math.prod(map(len, discrete_values(space)))
    return (
        None
        if count <= _MOST_JOINT_ACTIONS
        else f"it has {count:,} actions, and {_MOST_JOINT_ACTIONS} are the most to try"
    )


def listed_actions(env: gym.Env[Any, Any]) -> Sequence[Any]:
    """Return all of an env's actions. The world numbers them in this order."""
    return (
        JointActions(env.action_space) if isinstance(env.action_space, _FACTORED) else discrete_actions(env)
    )
