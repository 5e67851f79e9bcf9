"""Saves and restores the random generators that copies of an env or wrapper share with the real one."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from sips_gym.wrappers.adapters.layers import wrappers_of


class RandomStates(NamedTuple):
    """The states of Python's and NumPy's global generators, and of some others."""

    python: Any
    numpy: Any
    generators: list[np.random.Generator]
    states: list[Any]

    @staticmethod
    def of(generators: list[np.random.Generator]) -> "RandomStates":
        """Return the states as they are now."""
        states = [generator.bit_generator.state for generator in generators]
        return RandomStates(random.getstate(), np.random.get_state(), generators, states)  # noqa: NPY002

    def differ_from(self, other: "RandomStates") -> bool:
        """Tell whether any of the same generators was drawn from between the two."""
        if self.numpy[2:] != other.numpy[2:] or self.numpy[1].tobytes() != other.numpy[1].tobytes():
            return True
        return bool(self.python != other.python or repr(self.states) != repr(other.states))

    def restore(self) -> None:
        """Put the generators back in these states."""
        random.setstate(self.python)
        np.random.set_state(self.numpy)  # noqa: NPY002
        for generator, state in zip(self.generators, self.states, strict=True):
            generator.bit_generator.state = state


def shared_generators(env: Any) -> list[np.random.Generator]:
    """Return the env's generator, and those that its wrappers' functions find outside the wrappers."""
    found = [getattr(env.unwrapped, "_np_random", None)]
    for wrapper in wrappers_of(env):
        for function in (vars(wrapper).get("func"), getattr(type(wrapper), "observation", None)):
            if isinstance(function, FunctionType):
                found += [
                    *map(function.__globals__.get, function.__code__.co_names),
                    *(function.__defaults__ or ()),
                ]
                with suppress(ValueError):  # A cell may be empty.
                    found += [cell.cell_contents for cell in function.__closure__ or ()]
    return [each for each in found if isinstance(each, np.random.Generator)]


@contextmanager
def own_randomness(env: Any, seed: int = 0) -> Iterator[None]:
    """Seed the global generators, which some envs use. Then put back all that an env's copies may share."""
    with watching_randomness(env):
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        yield


@contextmanager
def watching_randomness(env: Any) -> Iterator[Callable[[], bool]]:
    """Yield a test of whether a generator that an env's copies share was used. It is restored on exit."""
    before = RandomStates.of(shared_generators(env))

    def were_used() -> bool:
        return RandomStates.of(before.generators).differ_from(before)

    try:
        yield were_used
    finally:
        if were_used():
            before.restore()
