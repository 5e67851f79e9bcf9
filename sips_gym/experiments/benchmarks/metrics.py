"""Scores of posteriors. The goals are always on the last axis."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.planning.world import Floats

LEAST_PROBABILITY = 1e-6
"""Log loss counts less as this, since a particle filter can lose the true goal outright."""

_TIE = 1e-9  # relative: equal probabilities differ by rounding
_BINS = 10


class Estimate(NamedTuple):
    """A mean, and its standard error unless it is of one value."""

    mean: float
    error: float | None

    @staticmethod
    def of(values: Iterable[float]) -> Estimate:
        """Summarise independent values.

        >>> Estimate.of([1, 3])
        Estimate(mean=2.0, error=1.0)
        """
        sample = np.array(list(values), np.float64)
        error = float(sample.std(ddof=1) / math.sqrt(len(sample))) if len(sample) > 1 else None
        return Estimate(float(sample.mean()), error)

    @staticmethod
    def average(parts: Iterable[Estimate]) -> Estimate:
        """Average independent estimates with equal weights, as over domains."""
        means, errors = zip(*parts, strict=True)
        error = None if None in errors else math.hypot(*errors) / len(errors)
        return Estimate(float(np.mean(means)), error)


class Bin(NamedTuple):
    """Predictions of about equal confidence: how many, their mean confidence, and the share that hit."""

    size: int
    confidence: float
    accuracy: float


def quartiles(states: int) -> list[int]:
    """Return the rows of the paper's Q1, Q2 and Q3 in a trajectory's posteriors, the prior being row 0.

    >>> quartiles(12)
    [2, 5, 8]
    """
    return [max(1, number) - 1 for number in (states // 4, (states + 1) // 2, 3 * states // 4)]


def actions_seen(actions: int, tenths: int) -> int:
    """Return after how many actions the goal-recognition benchmark scores a share λ, given in tenths."""
    return min(actions, tenths * actions // 10 + 1)


def probability(posteriors: Floats, goal: int) -> Floats:
    """Return the probability of the true goal."""
    return posteriors[..., goal]


def top_1(posteriors: Floats, goal: int) -> Floats:
    """Return 1/k where the true goal is among k that tie for first place, and 0 elsewhere."""
    best = _best(posteriors)
    return np.asarray(best[..., goal] / best.sum(axis=-1))


def top_1_or_tied(posteriors: Floats, goal: int) -> Floats:
    """Return the paper's Top-1, in which a tie is a hit, so that a flat posterior scores 1."""
    return _best(posteriors)[..., goal].astype(np.float64)


def log_loss(posteriors: Floats, goal: int) -> Floats:
    """Return the surprise at the true goal, in nats."""
    return np.abs(np.log(np.maximum(posteriors[..., goal], LEAST_PROBABILITY)))


def brier(posteriors: Floats, goal: int) -> Floats:
    """Return the squared distance from certainty of the true goal, from 0 to 2."""
    return np.asarray(((posteriors - np.eye(posteriors.shape[-1])[goal]) ** 2).sum(axis=-1))


def total_variation(posteriors: Floats) -> float:
    """Return the mean distance between two seeds after a step, from shape (seeds, states, goals)."""
    pairs = itertools.combinations(posteriors[:, 1:], 2)
    return float(np.mean([np.abs(one - other).sum(axis=-1) / 2 for one, other in pairs]))


def reliability(confidences: Floats, hits: Floats) -> list[Bin]:
    """Sort predictions into ten bins of equal width, and return those that are not empty."""
    numbers = np.minimum((confidences * _BINS).astype(int), _BINS - 1)
    members = [numbers == number for number in np.unique(numbers)]
    return [
        Bin(int(held.sum()), float(confidences[held].mean()), float(hits[held].mean())) for held in members
    ]


def calibration_error(bins: list[Bin]) -> float:
    """Return the expected calibration error: the mean gap between confidence and accuracy."""
    return sum(b.size * abs(b.confidence - b.accuracy) for b in bins) / sum(b.size for b in bins)


def correlation(ours: Floats, theirs: Floats) -> float | None:
    """Return Pearson's r, or None if one side is constant."""
    return float(np.corrcoef(ours, theirs)[0, 1]) if min(np.ptp(ours), np.ptp(theirs)) > _TIE else None


def _best(posteriors: Floats) -> NDArray[np.bool_]:
    return np.asarray(posteriors >= posteriors.max(axis=-1, keepdims=True) * (1 - _TIE))
