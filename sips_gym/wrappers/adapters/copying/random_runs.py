"""Counts the states that random runs of actions meet. No copies are kept, so it is quicker than a search."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.wrappers.adapters.copying.stepper import Stepper, as_state
from sips_gym.wrappers.adapters.random_states import own_randomness

_ROUND_STEPS = 1000  # which is also the longest run
_LEAST_NEW = 0.2  # A round with a smaller share of new states has met most of those within its reach.
_MOST_POOR_ROUNDS = 10  # in a row. One or two may only have run along a wall.


def count_states(stepper: Stepper, start: bytes, enough: int) -> int:
    """Return a lower bound on the states that can be reached from a snapshot. It stops once over `enough`."""
    rng, seen, poor_rounds = np.random.default_rng(0), set[int](), 0
    with own_randomness(stepper.env), suppress(Exception):  # If a step raises, the search will report it.
        env = stepper.open(start).env
        while len(seen) <= enough and poor_rounds < _MOST_POOR_ROUNDS:
            known, steps = len(seen), 0
            while steps < _ROUND_STEPS:
                states, has_ended = _run(stepper, env, rng)
                seen.update(map(hash, states))
                steps += len(states)
                env = stepper.open(start).env if has_ended else env
            poor_rounds = poor_rounds + 1 if len(seen) - known < _LEAST_NEW * steps else 0
    stepper.rewind()
    return len(seen)


def _run(stepper: Stepper, env: gym.Env[Any, Any], rng: np.random.Generator) -> tuple[list[Hashable], bool]:
    """Repeat a random action until it changes nothing. Return the states, and whether the env ended."""
    number, states = int(rng.integers(len(stepper.actions))), list[Hashable]()
    for _ in range(round(_ROUND_STEPS ** rng.random())):  # Runs of every scale suit worlds of any width.
        after, ending = stepper.step(env, number)
        states.append(as_state(after.raw_state))
        if ending.has_ended or states[-2:-1] == states[-1:]:
            break
    return states, ending.has_ended
