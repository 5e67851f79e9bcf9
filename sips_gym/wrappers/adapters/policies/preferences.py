"""What a policy would do under each goal, and how likely an action is if it is followed more or less sharply.

An agent of sharpness s acts in proportion to the policy's probabilities to the power s. So 1 is the policy
itself, and a large sharpness takes the best action. Results have shape (sharpnesses, goals).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces
from scipy.special import log_softmax, ndtr

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import Floats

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
    """Independent normal densities, with shape (goals, dimensions), that are cut off at a box.

    Were they clipped instead, a low sharpness would pile actions up at the bounds and not spread them out.
    """

    means: Floats
    deviations: Floats
    box: spaces.Box

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        low, high = self.box.low.ravel(), self.box.high.ravel()
        means, deviations = self.means.clip(low, high), self.deviations / np.sqrt(sharpnesses)[:, None, None]
        z = (np.ravel(action).clip(low, high) - means) / deviations
        inside = np.where(low < high, ndtr((high - means) / deviations) - ndtr((low - means) / deviations), 1)
        log_densities: Floats = -(z**2) / 2 - np.log(math.sqrt(2 * math.pi) * deviations * inside)
        return log_densities.sum(axis=2)  # type: ignore[no-any-return]


class Density(NamedTuple):
    """A function that gives a continuous action's log density under each goal."""

    log_densities: Callable[[Any], Floats]
    box: spaces.Box

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        """Sharpen the normal density that has the function's slope and curvature here, if there is one."""
        here, steps = self.log_densities(action), _PROBE * _ranges(self.box)
        nudges = np.diag(steps).reshape(-1, *action.shape)
        above, below = (
            np.transpose([self.log_densities(action + way * n) for n in nudges]) for way in (1, -1)
        )
        with np.errstate(all="ignore"):  # The function need not be concave, or even finite.
            variances = steps**2 / (2 * here[:, None] - above - below)
            means = np.ravel(action) + variances * (above - below) / (2 * steps)
            normal = Normal(means, np.sqrt(variances), self.box)
            shortfall = np.minimum(here - normal.log_likelihoods(action, np.ones(1)), 0)
            sharpened = normal.log_likelihoods(action, sharpnesses) + shortfall
        return np.where(np.isfinite(sharpened), sharpened, here)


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
