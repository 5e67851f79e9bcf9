"""Seeds the random numbers that a user's agent draws."""

import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from sips_gym.trajectories.contents import GENERATORS, contents

_GLOBAL_GENERATORS = threading.RLock()  # A process has one set, so its threads take turns.


@contextmanager
def seeded(agent: Any, seed: int) -> Iterator[None]:
    """Seed Python's, NumPy's and PyTorch's global generators and any that an agent holds, within a block.

    Each worker is sent the same copy of an agent, which would otherwise draw the same in each episode.
    """
    generators = [random, np.random, *(item for item in contents(agent) if isinstance(item, GENERATORS))]
    seeds = np.random.default_rng(seed).integers(2**32, size=len(generators)).tolist()
    with _GLOBAL_GENERATORS, ExitStack() as stack:
        for generator, own_seed in zip(generators, seeds, strict=True):
            stack.callback(_seed(generator, own_seed))
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield


def _seed(generator: Any, seed: int) -> Callable[[], None]:
    """Seed a generator, and return what puts its state back."""
    if isinstance(generator, np.random.Generator):
        bits = generator.bit_generator
        restore = partial(setattr, bits, "state", bits.state)
        bits.state = type(bits)(seed).state
        return restore
    if hasattr(generator, "get_state"):  # NumPy's older kind
        restore = partial(generator.set_state, generator.get_state())
    else:
        restore = partial(generator.setstate, generator.getstate())
    generator.seed(seed)
    return restore
