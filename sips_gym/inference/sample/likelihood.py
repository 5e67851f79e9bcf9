"""The probability of a sample of actions, given the plan that the agent followed.

Each of the T steps taken is seen with an unknown probability. Before each step that is seen, and at the end,
comes a geometric number of spurious entries, whose rate is unknown too. Each is uniform over the task's A
actions. If m of the sample's k entries are real, integrating out the two unknowns leaves Beta functions:

    P(sample) = sum over m of  ways(m) B(m + 1, T - m + 1) B(k - m + a, m + 1 + b) / B(a, b) / A^(k - m)

`ways(m)` counts the ways to pair m entries with steps, in order. A plan that search found also stands for
the other orders of its steps, which search would rarely find, so the count is averaged with its mean over
shuffles of the steps.

Counting every pairing for every T would take cubic time. The sum is exact while the sample and the plan have
under 64 actions. Beyond that it leaves out the in-order pairings that are far smaller than the largest, and
interpolates the shuffled ones between some values of T.

On random plans of 300 steps, that moves the logarithm by under 0.02.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.special import betaln, gammaln

from sips_gym.inference.sample.pairings import pair_in_any_order, pair_in_order
from sips_gym.planning.arrays import Floats, Ints, ints

SPURIOUS_PRIOR = (1.0, 4.0)
"""The Beta prior (a, b) on the share of entries that are spurious: its mode is 0, and its mean a fifth."""

SHUFFLED = 0.95
"""The probability that the agent took a plan's steps in some other order than the one that search found."""

# In-order pairings outweigh shuffled ones only if the sample follows the plan, and then the largest dominate.
_SIZES_COUNTED = 64
_MOST_EVALUATED, _EVENLY_SPACED = 64, 16  # values of T: most are left to close in on the peak


class SampleLikelihood:
    """Scores plans against one sample. Actions are ids, and an id that no plan has is spurious."""

    def __init__(self, sample: Sequence[int], action_count: int, *, finished: bool) -> None:
        self._sample = ints(sample)
        self._finished = finished
        actions, entries = np.unique(self._sample, return_counts=True)
        self._actions, self._entries = ints(actions), ints(entries)
        real, (a, b) = np.arange(len(sample) + 1), SPURIOUS_PRIOR
        spurious = len(sample) - real
        self._log_noise = (
            betaln(spurious + a, real + 1 + b) - betaln(a, b) - spurious * math.log(action_count)
        )

    def log_probability(self, plan: Sequence[int]) -> float:
        """Return log P(sample | plan).

        An agent that is still under way is equally likely to have taken any number of the steps.
        """
        steps = ints(plan)
        taken = np.arange(len(plan) if self._finished else 0, len(plan) + 1, dtype=np.int32)
        in_order = self._in_order(steps, taken) + math.log1p(-SHUFFLED)
        any_order = _interpolated(partial(self._in_any_order, steps), taken) + math.log(SHUFFLED)
        return float(np.logaddexp.reduce(np.logaddexp(in_order, any_order)))

    def _in_order(self, steps: Ints, taken: Ints) -> Floats:
        """Return the log probability of the sample after each number of steps, taken as they stand."""
        sample = self._sample[np.isin(self._sample, steps)]  # The other entries are in no pairing.
        sizes, log_ways = pair_in_order(steps, sample, min(_SIZES_COUNTED, len(sample) + 1))
        return self._log_total(sizes[taken], log_ways[taken], taken[:, None])

    def _in_any_order(self, steps: Ints, taken: int) -> float:
        """Return the log probability of the sample after a number of steps, averaged over their shuffles."""
        ordered = np.sort(steps[:taken])
        occurrences = ordered.searchsorted(self._actions, "right") - ordered.searchsorted(self._actions)
        log_ways = pair_in_any_order(self._entries, ints(occurrences))
        sizes = np.arange(len(log_ways), dtype=np.int32)
        # One shuffle in m! puts a pairing in order.
        return float(self._log_total(sizes, log_ways - gammaln(sizes + 1), taken))

    def _log_total(self, sizes: Ints, log_ways: Floats, taken: Ints | int) -> Floats:
        """Return the log of the sum over m, which is along the last axis."""
        log_seen = betaln(sizes + 1, taken - sizes + 1)
        return np.asarray(np.logaddexp.reduce(log_ways + log_seen + self._log_noise[sizes], axis=-1))


def _interpolated(log_term: Callable[[int], float], points: Ints) -> Floats:
    """Return the log terms of a sum over consecutive points, of which only a few dozen are evaluated.

    The gap that may hold the most of the sum is halved, again and again. The rest are interpolated.
    """
    count = len(points) if len(points) <= _MOST_EVALUATED else _EVENLY_SPACED
    spaced = np.linspace(points[0], points[-1], count).round().astype(int)
    known = {point: log_term(point) for point in spaced}

    def log_weight(gap: tuple[int, int]) -> float:
        return max(known[gap[0]], known[gap[1]]) + math.log(gap[1] - gap[0])

    while len(known) < min(len(points), _MOST_EVALUATED):
        gaps = [(low, high) for low, high in pairwise(sorted(known)) if high - low > 1]
        middle = sum(max(gaps, key=log_weight)) // 2
        known[middle] = log_term(middle)
    return np.asarray(np.interp(points, sorted(known), [known[point] for point in sorted(known)]))
