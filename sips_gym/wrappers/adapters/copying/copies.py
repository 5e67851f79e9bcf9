"""Makes copies of an env that are safe to step. The env itself and its randomness are left alone."""

import copy
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.advice import advice
from sips_gym.wrappers.adapters.layers import class_names, randomises_actions, wrappers_of

# These wrappers count, record or render. A copy needs none of them, and must not write to their files.
_LEFT_OUT = {
    "Autoreset",
    "GoalInferenceWrapper",
    "HumanRendering",
    "Monitor",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
    "TimeLimit",
}


def detached(env: gym.Env[Any, Any], rng: np.random.Generator) -> gym.Env[Any, Any]:
    """Return a copy of an env that draws from `rng`, so that it cannot predict the real one's draws."""
    stack = inner = env.unwrapped
    for wrapper in reversed(list(wrappers_of(env))):
        if type(wrapper).__name__ not in _LEFT_OUT and not randomises_actions(wrapper):
            wrapper = copy.copy(wrapper)
            wrapper.env, stack = stack, wrapper
    windows = [part for part in vars(inner).values() if class_names(part, "pygame")]
    swapped: dict[int, Any] = {id(part): None for part in windows}
    swapped |= {id(inner.np_random): rng, id(inner.action_space.np_random): rng}
    try:
        copied = copy.deepcopy(stack, swapped)
    except Exception as error:
        raise SipsGymError(f"{inner} cannot be copied ({error}).{advice(env)}") from error
    if copied.unwrapped.render_mode is not None:
        copied.unwrapped.render_mode = None
    return copied


@contextmanager
def own_global_randomness() -> Iterator[None]:
    """Seed the global generators, which some envs use, and then put them back as they were."""
    with watching_global_randomness():
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        yield


@contextmanager
def watching_global_randomness() -> Iterator[Callable[[], bool]]:
    """Yield a test of whether the global generators have been used. If so, they are restored on exit."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002

    def were_used() -> bool:
        now: Any = np.random.get_state()  # noqa: NPY002
        before: Any = numpy_state
        is_numpy_used = now[2:] != before[2:] or now[1].tobytes() != before[1].tobytes()
        return is_numpy_used or random.getstate() != python_state

    try:
        yield were_used
    finally:
        if were_used():
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002
