"""The probability of a sample of actions, given the plan that the agent followed.

Each of the T steps taken is seen with an unknown probability. Before each step that is seen, and at the end,
comes a geometric number of spurious entries, whose rate is unknown too. Each is uniform over the task's A
actions. If m of the sample's k entries are real, integrating out the two unknowns leaves Beta functions:

    P(sample) = sum over m of  ways(m) B(m + 1, T - m + 1) B(k - m + a, m + 1 + b) / B(a, b) / A^(k - m)

`ways(m)` counts the ways to pair m entries with steps, in order. A plan that search found also stands for
the other orders of its steps, which search would rarely find, so the count is averaged with its mean over
shuffles of the steps.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import betaln, gammaln

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Ints, ints

SPURIOUS_PRIOR = (1.0, 4.0)
"""The Beta prior (a, b) on the share of entries that are spurious: its mode is 0, and its mean a fifth."""

SHUFFLED = 0.95
"""The probability that the agent took a plan's steps in some other order than the one that search found."""


class SampleLikelihood:
    """Scores plans against one sample. Actions are ids, and an id that no plan has is spurious."""

    def __init__(self, sample: Sequence[int], action_count: int, *, finished: bool) -> None:
        self._sample = ints(sample)
        self._finished = finished
        actions, entries = np.unique(self._sample, return_counts=True)
        self._actions, self._entries = ints(actions), ints(entries)
        self._real = np.arange(len(sample) + 1)
        spurious, (a, b) = len(sample) - self._real, SPURIOUS_PRIOR
        self._log_noise = (
            betaln(spurious + a, self._real + 1 + b) - betaln(a, b) - spurious * math.log(action_count)
        )

    def log_probability(self, plan: Sequence[int]) -> float:
        """Return log P(sample | plan).

        An agent that is still under way is equally likely to have taken any number of the steps.
        """
        steps, width = ints(plan), len(self._real)
        fewest = len(plan) if self._finished else 0
        taken = np.arange(fewest, len(plan) + 1)[:, None]
        in_order, any_order = np.full((2, len(taken), width), -math.inf)
        _pair_in_order(steps, self._sample, np.full((width, width), -math.inf), in_order)
        _pair_in_any_order(steps, self._actions, self._entries, any_order)
        any_order -= gammaln(self._real + 1)  # One shuffle in m! puts a pairing in order.
        log_ways = np.logaddexp(in_order + math.log1p(-SHUFFLED), any_order + math.log(SHUFFLED))
        log_seen = betaln(self._real + 1, np.maximum(taken - self._real, 0) + 1)
        return float(np.logaddexp.reduce(log_ways + log_seen + self._log_noise, axis=None))


@kernel
def _pair_in_order(steps: Ints, sample: Ints, ending: Floats, out: Floats) -> None:
    """Write the log number of ordered pairings of each size to `out`, whose last row is for all the steps.

    The rows before it are for one step fewer each. `ending[i, m]` counts the pairings of size m whose last
    entry is the ith, counted from 1. Both arrays must start at minus infinity.
    """
    ending[0, 0] = 0.0
    for taken in range(len(steps) + 1):
        for size in range(min(taken, len(sample)), 0, -1):
            shorter = -math.inf
            for entry in range(size - 1, len(sample)):
                shorter = _add_logs(shorter, ending[entry, size - 1])
                if sample[entry] == steps[taken - 1]:
                    ending[entry + 1, size] = _add_logs(ending[entry + 1, size], shorter)
        row = len(out) - 1 - (len(steps) - taken)
        if row >= 0:
            for entry in range(len(ending)):
                for size in range(entry + 1):
                    out[row, size] = _add_logs(out[row, size], ending[entry, size])


@kernel
def _pair_in_any_order(steps: Ints, actions: Ints, entries: Ints, out: Floats) -> None:
    """Like `_pair_in_order`, for pairings in any order. The sample has `entries[i]` of `actions[i]`."""
    for row in range(len(out)):
        out[row, 0] = 0.0
        for index in range(len(actions)):
            occurrences = 0
            for step in range(len(steps) - (len(out) - 1 - row)):
                occurrences += steps[step] == actions[index]
            _pair_one_action(entries[index], occurrences, out[row])


@inline
def _pair_one_action(entries: int, steps: int, log_ways: Floats) -> None:
    """Extend the pairings in `log_ways` by any number of pairs among some entries and steps of one action."""
    for size in range(len(log_ways) - 1, 0, -1):
        log_choices = 0.0
        for pairs in range(1, min(entries, steps, size) + 1):
            log_choices += math.log((entries - pairs + 1) * (steps - pairs + 1) / pairs)
            log_ways[size] = _add_logs(log_ways[size], log_ways[size - pairs] + log_choices)


@inline
def _add_logs(one: float, other: float) -> float:
    low, high = min(one, other), max(one, other)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))
