"""Figures in words, each with a 95% interval, for the summary.

Each function takes one list of independent values for each group, such as a domain. Groups weigh the same.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from sips_gym.experiments.benchmarks.metrics import Estimate

_UPPER_TAIL = 0.975


def share(*groups: Sequence[float]) -> str:
    """Describe a mean of values from 0 to 1, by Wilson's interval, which is wide even if all are the same.

    >>> share([1] * 12)
    '100% (76 to 100)'
    """
    found = float(np.mean([np.mean(group) for group in groups]))
    size = len(groups) ** 2 / sum(1 / len(group) for group in groups)  # of one group that is as informative
    added = stats.norm.ppf(_UPPER_TAIL) ** 2 / size
    centre = (found + added / 2) / (1 + added)
    margin = math.sqrt(added * found * (1 - found) + added**2 / 4) / (1 + added)
    return f"{found:.0%} ({100 * max(0, centre - margin):.0f} to {100 * (centre + margin):.0f})"


def loss(*groups: Sequence[float]) -> str:
    """Describe a mean of values that are never negative, by Student's interval.

    >>> loss([1.0, 1.2, 1.4])
    '1.20 (0.70 to 1.70)'
    """
    found, error = Estimate.average(map(Estimate.of, groups))
    if error is None:
        return f"{found:.2f} (too few for an interval)"
    margin = error * stats.t.ppf(_UPPER_TAIL, sum(len(group) - 1 for group in groups))
    return f"{found:.2f} ({max(0, found - margin):.2f} to {found + margin:.2f})"
