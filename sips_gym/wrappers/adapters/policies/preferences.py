"""What a policy would do under each goal, and how likely an action is if it is followed more or less sharply.

An agent of sharpness s acts in proportion to the policy's probabilities to the power s. So 1 is the policy
itself, and a large sharpness takes the best action. Results have shape (sharpnesses, goals).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces
from scipy.special import log_ndtr, log_softmax

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import Floats

_RIM = 0.01  # An action within this share of a bound counts as at it, since envs and policies clip.
_PROBE = 0.01  # the share of an action's range over which a function's curvature is measured


class Preferences(Protocol):
    """A policy's distribution over actions in one state, under each goal."""

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        """Return the log of the action's probability or density."""


class Scores(NamedTuple):
    """Logits or Q-values: for each part of a discrete action, an array of shape (goals, values)."""

    parts: Sequence[Floats]
    first_values: Sequence[int]

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        total = np.zeros((len(sharpnesses), len(self.parts[0])))
        for scores, value, first in zip(self.parts, np.ravel(action), self.first_values, strict=True):
            total += log_softmax(sharpnesses[:, None, None] * scores, axis=2)[:, :, int(value) - first]
        return total


class Normal(NamedTuple):
    """Independent normal draws, with shape (goals, dimensions), that are clipped or squashed into a box."""

    means: Floats
    deviations: Floats
    box: spaces.Box
    is_squashed: bool

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        """At a bound, this is the probability of all that lies beyond it."""
        inside, is_low, is_high = _within_rim(self.box, action)
        stretch: Floats | float = 0.0
        if self.is_squashed:
            low, high = self.box.low.ravel(), self.box.high.ravel()
            scaled = 2 * (inside - low) / (high - low) - 1
            inside, stretch = np.arctanh(scaled), -np.log((1 - scaled**2) * (high - low) / 2)
        deviations = self.deviations / np.sqrt(sharpnesses)[:, None, None]
        z = (inside - self.means) / deviations
        densities = stretch - z**2 / 2 - np.log(math.sqrt(2 * math.pi) * deviations)
        return np.select([is_low, is_high], [log_ndtr(z), log_ndtr(-z)], densities).sum(axis=2)  # type: ignore[no-any-return]


class Density(NamedTuple):
    """A function that gives a continuous action's log density under each goal."""

    log_densities: Callable[[Any], Floats]
    box: spaces.Box

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        """This is exact at sharpness 1. Otherwise it takes the density as normal, with the curvature here."""
        here, action = self.log_densities(action), np.asarray(action, np.float64)
        steps = _PROBE * _ranges(self.box)
        with np.errstate(invalid="ignore", divide="ignore"):  # It need not be concave, or even finite.
            peak = np.zeros(len(here))
            for step, nudge in zip(steps, np.diag(steps).reshape(-1, *action.shape), strict=True):
                bend = 2 * here - self.log_densities(action + nudge) - self.log_densities(action - nudge)
                peak += np.log(bend / step**2 / (2 * math.pi)) / 2
            sharpness = sharpnesses[:, None]
            sharpening = (1 - sharpness) * np.maximum(peak - here, 0) + len(steps) * np.log(sharpness) / 2
        return here + np.where(np.isfinite(sharpening + peak), sharpening, 0.0)


class Joined(NamedTuple):
    """The preferences of several policies, each for its own goals."""

    each: Sequence[Preferences]

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        return np.hstack([preferences.log_likelihoods(action, sharpnesses) for preferences in self.each])


def log_likelihood_at_random(space: spaces.Space[Any]) -> float:
    """Return the log of each action's probability or density, for an agent that picks any."""
    if isinstance(space, spaces.Box):
        return -float(np.log(_ranges(space)).sum())
    return -sum(math.log(len(values)) for values in discrete_values(space))


def discrete_values(space: spaces.Space[Any]) -> list[range]:
    """Return the values of each part of a discrete action."""
    if isinstance(space, spaces.Discrete):
        return [range(space.start, space.start + space.n)]
    if isinstance(space, spaces.MultiDiscrete):
        return [range(start, start + n) for start, n in zip(space.start.flat, space.nvec.flat, strict=True)]
    if isinstance(space, spaces.MultiBinary):
        return [range(2)] * math.prod(space.shape)
    raise SipsGymError(f"policy= needs Discrete, MultiDiscrete, MultiBinary or Box actions, not {space}")


def _ranges(box: spaces.Box) -> Floats:
    """A dimension with no bounds counts as reaching from -1 to 1."""
    ranges = (box.high.astype(np.float64) - box.low).ravel()
    return np.where(np.isfinite(ranges) & (ranges > 0), ranges, 2.0)


def _within_rim(box: spaces.Box, action: Any) -> tuple[Floats, Any, Any]:
    """Return an action moved off the box's bounds, and which dimensions were at the lower and the upper."""
    rim = _RIM * _ranges(box)
    low, high, values = box.low.ravel() + rim, box.high.ravel() - rim, np.ravel(action)
    return np.clip(values, low, high), values < low, values > high
