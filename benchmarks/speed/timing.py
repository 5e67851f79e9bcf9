"""Clocks, and the workloads that several measurements share."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np


@contextmanager
def silenced() -> Iterator[None]:
    """Discard standard output, even compiled code's. pymimir prints atoms, and BabyAI rejected layouts."""
    saved = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            sys.stdout.flush()
            os.dup2(saved, 1)
            os.close(saved)


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the CPU time that some work takes."""
    start = time.process_time()
    work()
    return time.process_time() - start


def side_by_side(*works: Callable[[], float], rounds: int = 5) -> list[float]:
    """Return the median of what each work measures, after a round to warm up.

    They take turns, so that a change in the machine's load falls on all alike.
    """
    return list(np.median([[work() for work in works] for _ in range(rounds + 1)][1:], axis=0))


def random_walk(env: gym.Env[Any, Any], steps: int) -> float:
    """Return the seconds a step of taking random actions, valid ones if there is a mask, resets included."""
    rng = np.random.default_rng(0)
    start, (_, info) = time.process_time(), env.reset(seed=0)
    everything = np.ones(env.action_space.n, bool)
    for draw in rng.random(steps).tolist():
        valid = info.get("action_mask", everything).nonzero()[0]
        *_, terminated, truncated, info = env.step(valid[int(draw * len(valid))])
        if terminated or truncated:
            _, info = env.reset()
    return (time.process_time() - start) / steps
