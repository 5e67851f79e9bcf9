"""Checks that the envs of a vector give posteriors of one length, since Gymnasium stacks their `info`."""

import inspect
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import wrappers_of


def check_same_length(wrapper: Any) -> None:
    """Raise if another env of the same `SyncVectorEnv` has given a posterior of another length."""
    for number, other in _others_in_vector(wrapper):
        if other._posterior_length not in (None, wrapper._posterior_length):
            raise SipsGymError(
                f"the envs of a vector need posteriors of one length, but one has "
                f"{wrapper._posterior_length} candidate goals and env {number} has "
                f"{other._posterior_length}. Pad them with max_goals=, the most that any can have. That "
                "needs goals= as a function of the env"
            )


def _others_in_vector(wrapper: Any) -> Iterator[tuple[int, Any]]:
    """An env is not told of its vector, which can only be found among the callers."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != gym.vector.SyncVectorEnv.__module__:
        frame = frame.f_back
    envs = [] if frame is None else getattr(frame.f_locals.get("self"), "envs", [])
    outermost = [next((w for w in wrappers_of(env) if isinstance(w, type(wrapper))), None) for env in envs]
    if any(other is wrapper for other in outermost):  # The entries of any other are overwritten.
        yield from ((number, other) for number, other in enumerate(outermost) if other is not None)
