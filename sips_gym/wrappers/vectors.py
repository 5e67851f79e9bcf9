"""Checks that the envs of a vector give posteriors of one length, where the vector is to stack them.

NumPy would otherwise raise an error that names no cause, or broadcast a posterior of one goal in silence.
An env is not told of its vector, which can only be found among its callers.
"""

import inspect
import weakref
from collections.abc import Collection
from typing import Any

import gymnasium as gym
from gymnasium.vector.async_vector_env import AsyncState

from sips_gym.errors import SipsGymError

_GYMNASIUMS = (gym.vector.SyncVectorEnv.__module__, gym.vector.AsyncVectorEnv.__module__)
_STABLE_BASELINES = ("stable_baselines3.common.vec_env.dummy_vec_env",)


def check_stacked_infos() -> None:
    """Make the Gymnasium vector that is calling, if any, check each `info` that it stacks from now on.

    An `AsyncVectorEnv` calls an env in its own process only once, when it makes one to learn the spaces.
    """
    vector = _calling_vector(_GYMNASIUMS)
    if hasattr(vector, "_add_info") and "_add_info" not in vars(vector):
        vector._add_info = _CheckedStacking(vector)


def check_stacked_observations() -> None:
    """Raise if a `DummyVecEnv` is calling, and its envs put posteriors of unequal sizes in observations.

    Stable-Baselines3 keeps each `info` apart. Unlike Gymnasium, it does not compare its envs' spaces.
    """
    envs = getattr(_calling_vector(_STABLE_BASELINES), "envs", [])
    for number, env in enumerate(envs):
        if env.observation_space != envs[0].observation_space:
            first, length = (_posterior_length(each) for each in (envs[0], env))
            if first and length and first != length:
                raise _unequal_lengths(number, length, first)


class _CheckedStacking:
    """Takes the place of one vector's `_add_info`. It does not keep the vector, and so its workers, alive."""

    def __init__(self, vector: Any) -> None:
        self._vector = weakref.ref(vector)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._vector(),)

    def __call__(self, stacked: dict[str, Any], info: dict[str, Any], number: int) -> Any:
        vector: Any = self._vector()
        if "goal_posterior" in stacked and "goal_posterior" in info:
            earlier, length = len(stacked["goal_posterior"][0]), len(info["goal_posterior"])
            if earlier != length:
                if isinstance(vector, gym.vector.AsyncVectorEnv):
                    vector._state = AsyncState.DEFAULT  # Its `close` would wait for ever for this call.
                raise _unequal_lengths(number, length, earlier)
        return type(vector)._add_info(vector, stacked, info, number)


def _calling_vector(modules: Collection[str]) -> Any:
    """Return the nearest caller that is a vector from one of these modules, or None."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") in modules and "self" in frame.f_locals:
            return frame.f_locals["self"]
        frame = frame.f_back
    return None


def _posterior_length(env: gym.Env[Any, Any]) -> int:
    return len(env.get_wrapper_attr("goal_posterior")) if env.has_wrapper_attr("goal_posterior") else 0


def _unequal_lengths(number: int, length: int, earlier: int) -> SipsGymError:
    return SipsGymError(
        f"the envs of a vector need posteriors of one length, but env {number} has {length} candidate goals "
        f"and an earlier one has {earlier}. Pad them with max_goals=, the most that any can have. That needs "
        "goals= as a function of the env"
    )
