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
from sips_gym.wrappers.adapters.layers import class_names, garbles_actions, wrappers_of

# These count, record or draw. A copy needs none of them, and must not write to their files.
_BOOKKEEPERS = {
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
    """Return a copy of an env that draws on `rng`, so that it cannot foresee the real one's luck."""
    stack = inner = env.unwrapped
    for wrapper in reversed(list(wrappers_of(env))):
        if type(wrapper).__name__ not in _BOOKKEEPERS and not garbles_actions(wrapper):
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
    """Yield a test of whether the global generators have been drawn on. If so, they are put back."""
    plain, numeric = random.getstate(), np.random.get_state()  # noqa: NPY002

    def was_drawn_on() -> bool:
        now: Any = np.random.get_state()  # noqa: NPY002
        before: Any = numeric
        return now[2:] != before[2:] or now[1].tobytes() != before[1].tobytes() or random.getstate() != plain

    try:
        yield was_drawn_on
    finally:
        if was_drawn_on():
            random.setstate(plain)
            np.random.set_state(numeric)  # noqa: NPY002
