"""Scores of posteriors against the true goal, and means of scores with their uncertainty.

A score takes posteriors of shape (..., goals) and the true goal's index, and returns an array of shape (...).
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import NormalDist
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
Score: TypeAlias = Callable[[_Floats, int], _Floats]

PROBABILITY_FLOOR = 1e-6
"""Log loss counts a lower probability as this, so that one ruled-out goal cannot make a mean infinite."""

_ROUNDING = 1e-9  # Probabilities that are equal in theory may differ by this fraction.
_CALIBRATION_BINS = 10  # the usual number for the expected calibration error
_LOWER_QUANTILE, _UPPER_QUANTILE = 0.025, 0.975  # the ends of a 95% interval


def probability(posteriors: _Floats, goal: int) -> _Floats:
    """Return the probability of the true goal."""
    return posteriors[..., goal]


def is_likeliest(posteriors: _Floats) -> NDArray[np.bool_]:
    """Return a mask of the goals that tie for the highest probability in each posterior."""
    return np.asarray(posteriors >= posteriors.max(axis=-1, keepdims=True) * (1 - _ROUNDING))


def top_1(posteriors: _Floats, goal: int) -> _Floats:
    """Return 1/k where the true goal is among k that tie for first place, and 0 elsewhere."""
    best = is_likeliest(posteriors)
    return np.asarray(best[..., goal] / best.sum(axis=-1))


def top_1_or_tied(posteriors: _Floats, goal: int) -> _Floats:
    """Return the paper's Top-1, in which a tie counts as correct, so that a uniform posterior scores 1."""
    return is_likeliest(posteriors)[..., goal].astype(np.float64)


def surprisal(probabilities: ArrayLike) -> _Floats:
    """Return minus the natural logarithm of each probability, floored at `PROBABILITY_FLOOR`."""
    return np.asarray(np.abs(np.log(np.maximum(probabilities, PROBABILITY_FLOOR))))  # abs never gives -0.0


def log_loss(posteriors: _Floats, goal: int) -> _Floats:
    """Return the surprisal of the true goal, in nats."""
    return surprisal(posteriors[..., goal])


def brier(posteriors: _Floats, goal: int) -> _Floats:
    """Return the Brier score: the squared distance from the true goal's one-hot vector, from 0 to 2."""
    return np.asarray(((posteriors - np.eye(posteriors.shape[-1])[goal]) ** 2).sum(axis=-1))


def quartiles(states: int) -> list[int]:
    """Return the rows of a trajectory's posteriors that the paper scores as Q1 to Q3. Row 0 is the prior.

    >>> quartiles(12)
    [2, 5, 8]
    """
    return [max(1, number) - 1 for number in (states // 4, (states + 1) // 2, 3 * states // 4)]


def total_variation(posteriors: _Floats) -> float:
    """Return the total variation distance between two seeds' posteriors, averaged over pairs and steps.

    `posteriors` has shape (seeds, states, goals). The first state, which has the prior, is left out.
    """
    pairs = itertools.combinations(posteriors[:, 1:], 2)
    return float(np.mean([np.abs(one - other).sum(axis=-1) / 2 for one, other in pairs]))


def correlation(first: _Floats, second: _Floats) -> float | None:
    """Return Pearson's r between two lists of probabilities, or None if either is constant."""
    return float(np.corrcoef(first, second)[0, 1]) if min(np.ptp(first), np.ptp(second)) > _ROUNDING else None


class Bin(NamedTuple):
    """A bin of a reliability diagram: its number of predictions, their mean confidence and their accuracy."""

    size: int
    confidence: float
    accuracy: float


def reliability(confidences: _Floats, hits: _Floats) -> list[Bin]:
    """Group predictions into bins of equal width by their confidence, and return those that are not empty.

    Args:
        confidences: The probability of the likeliest goal in each posterior.
        hits: The Top-1 of each posterior.
    """
    numbers = np.minimum((confidences * _CALIBRATION_BINS).astype(int), _CALIBRATION_BINS - 1)
    masks = [numbers == number for number in np.unique(numbers)]
    return [Bin(int(mask.sum()), float(confidences[mask].mean()), float(hits[mask].mean())) for mask in masks]


def calibration_error(bins: Sequence[Bin]) -> float:
    """Return the expected calibration error: the mean gap between confidence and accuracy."""
    return sum(b.size * abs(b.confidence - b.accuracy) for b in bins) / sum(b.size for b in bins)


class SampleMean(NamedTuple):
    """A sample's mean and its standard error. The error is None for a sample of one value."""

    mean: float
    error: float | None

    @staticmethod
    def of(values: Iterable[float]) -> SampleMean:
        """Summarise independent values.

        >>> SampleMean.of([1, 3])
        SampleMean(mean=2.0, error=1.0)
        """
        sample = np.array(list(values), np.float64)
        error = float(sample.std(ddof=1) / math.sqrt(len(sample))) if len(sample) > 1 else None
        return SampleMean(float(sample.mean()), error)


class Estimate(NamedTuple):
    """A figure and its 95% confidence interval.

    >>> f"{Estimate(0.5, 0.25, 0.75):.0%}"
    '50% (25% to 75%)'
    """

    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self:.3g}"

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}} ({self.low:{spec}} to {self.high:{spec}})"


class Sample:
    """Values in groups that weigh the same, such as domains. Some values may be copies of others.

    The mean and the variance count every value. The size of the sample counts each distinct one once, even
    across groups.

    Args:
        groups: Each has pairs of an identity, which copies share, and a value.

    Attributes:
        size: The number of values.
        distinct: The number of identities.

    Example:
        >>> Sample([[("a", 1), ("b", 3)] * 50]).mean
        SampleMean(mean=2.0, error=1.0)
    """

    def __init__(self, groups: Iterable[Iterable[tuple[Hashable, float]]]) -> None:
        listed = [list(group) for group in groups]
        by_identity = [_by_identity(group) for group in listed]
        groups_with = Counter(identity for group in by_identity for identity in group)
        self.size, self.distinct = sum(map(len, listed)), len(groups_with)
        self._mean = float(np.mean([np.mean([value for _, value in group]) for group in listed]))
        self._copies = [list(group.values()) for group in by_identity]
        # A value that is in several groups gives each of them a share of one observation.
        self._sizes = np.array([sum(1 / groups_with[each] for each in group) for group in by_identity])

    @staticmethod
    def of_distinct(values: Iterable[float]) -> Sample:
        """Return one group of values, of which none is a copy."""
        return Sample([enumerate(values)])

    @property
    def mean(self) -> SampleMean:
        """The mean and its standard error, which is None if a group has only one distinct value."""
        if min(map(len, self._copies)) < 2:
            return SampleMean(self._mean, None)
        variances = np.array([_variance(group) for group in self._copies])
        return SampleMean(self._mean, math.sqrt((variances / self._sizes).sum()) / len(variances))

    def interval(self, least: float = -math.inf) -> Estimate:
        """Return the mean with Student's t interval, which is unbounded if there is no standard error."""
        mean, error = self.mean
        if error is None:
            return Estimate(mean, least, math.inf)
        counts = np.array([len(group) for group in self._copies])
        _, low, high = student_interval(mean, error, float((self._sizes * (counts - 1) / counts).sum()))
        return Estimate(mean, max(least, low), high)

    def rate(self) -> Estimate:
        """Return the mean of values from 0 to 1, with Wilson's interval."""
        return wilson_interval(self._mean, len(self._sizes) ** 2 / float((1 / self._sizes).sum()))


def _by_identity(group: Iterable[tuple[Hashable, float]]) -> dict[Hashable, list[float]]:
    copies: dict[Hashable, list[float]] = {}
    for identity, value in group:
        copies.setdefault(identity, []).append(value)
    return copies


def _variance(group: Sequence[Sequence[float]]) -> float:
    """Return the variance among all the copies, with Bessel's correction for the number that are distinct."""
    values = np.repeat([np.mean(copies) for copies in group], [len(copies) for copies in group])
    return float(values.var()) * len(group) / (len(group) - 1)


def wilson_interval(rate: float, trials: float) -> Estimate:
    """Return a success rate with Wilson's score interval, which has a width even at a rate of 0 or 1.

    >>> f"{wilson_interval(1.0, 12):.0%}"
    '100% (76% to 100%)'
    """
    added = NormalDist().inv_cdf(_UPPER_QUANTILE) ** 2 / trials
    centre = (rate + added / 2) / (1 + added)
    margin = math.sqrt(added * rate * (1 - rate) + added**2 / 4) / (1 + added)
    return Estimate(rate, max(0.0, centre - margin), min(1.0, centre + margin))


def student_interval(mean: float, error: float, degrees_of_freedom: float) -> Estimate:
    """Return a mean with Student's t interval, given its standard error."""
    margin = error * float(scipy.special.stdtrit(degrees_of_freedom, _UPPER_QUANTILE))
    return Estimate(mean, mean - margin, mean + margin)


def bootstrap_interval(value: float, replicates: _Floats) -> Estimate:
    """Return a statistic with the percentile interval of its values on bootstrap resamples."""
    return Estimate(value, *np.quantile(replicates, [_LOWER_QUANTILE, _UPPER_QUANTILE]).tolist())
