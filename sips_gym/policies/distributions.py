"""A policy's distribution over actions under each goal, at any sharpness.

Sharpness is an inverse temperature: an agent of sharpness s acts in proportion to the policy's probabilities
to the power s. So 1 is the policy itself, and a large sharpness takes the best action.
Each class here is an `ActionDistributions`, whose results have shape (sharpnesses, goals).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.
from gymnasium import spaces

from sips_gym.errors import SipsGymError
from sips_gym.inference.likelihoods.policy import ActionDistributions
from sips_gym.planning.arrays import Floats
from sips_gym.policies.actions import not_an_action

DETERMINISTIC_DEVIATION = 0.2
"""The noise that a deterministic policy is taken to have, on a scale from -1 to 1. TD3 smooths by as much."""

_DIFFERENCE_STEP = 0.01  # the step of finite differences, as a share of an action's range


class Categorical(NamedTuple):
    """An independent softmax for each part of a discrete action.

    Attributes:
        logits: For each part, logits or Q-values with shape (goals, values).
        first_values: For each part, the value that its first column stands for.
        are_q_values: Whether `logits` holds Q-values.
    """

    logits: Sequence[Floats]
    first_values: Sequence[int]
    are_q_values: bool = False

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        total = np.zeros((len(sharpnesses), len(self.logits[0])))
        for logits, value, first in zip(self.logits, np.ravel(action), self.first_values, strict=True):
            total += scipy.special.log_softmax(sharpnesses[:, None, None] * logits, axis=2)[
                :, :, int(value) - first
            ]
        return total


class JointCategorical(NamedTuple):
    """One softmax over whole actions, which may have several parts. `logits` has shape (goals, actions)."""

    logits: Floats
    actions: Sequence[tuple[int, ...]]

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        column = self.actions.index(tuple(np.ravel(action).tolist()))
        return Categorical([self.logits], [0]).log_likelihoods(column, sharpnesses)


class TruncatedNormal(NamedTuple):
    """Independent normal densities, with shape (goals, dimensions), that are truncated to a box.

    Were they clipped instead, a low sharpness would pile actions up at the bounds and not spread them out.
    """

    means: Floats
    deviations: Floats
    box: spaces.Box

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        low, high = self.box.low.ravel(), self.box.high.ravel()
        means, deviations = self.means.clip(low, high), self.deviations / np.sqrt(sharpnesses)[:, None, None]
        z = (np.ravel(action).clip(low, high) - means) / deviations
        inside = np.where(
            low < high,
            scipy.special.ndtr((high - means) / deviations) - scipy.special.ndtr((low - means) / deviations),
            1,
        )
        log_densities: Floats = -(z**2) / 2 - np.log(math.sqrt(2 * math.pi) * deviations * inside)
        return log_densities.sum(axis=2)  # type: ignore[no-any-return]


class DensityFunction(NamedTuple):
    """A function that gives a continuous action's log density under each goal.

    Its powers cannot be normalised exactly. So it is approximated by the normal density that has the same
    slope and curvature at the action, and that is sharpened. Where there is none, sharpness has no effect.
    """

    log_densities: Callable[[Any], Floats]
    box: spaces.Box

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        here, steps = self.log_densities(action), _DIFFERENCE_STEP * ranges(self.box)
        offsets = np.diag(steps).reshape(-1, *action.shape)
        above, below = (
            np.transpose([self.log_densities(action + sign * offset) for offset in offsets])
            for sign in (1, -1)
        )
        with np.errstate(all="ignore"):  # The function need not be concave, or even finite.
            variances = steps**2 / (2 * here[:, None] - above - below)
            means = np.ravel(action) + variances * (above - below) / (2 * steps)
            normal = TruncatedNormal(means, np.sqrt(variances), self.box)
            shortfall = np.minimum(here - normal.log_likelihoods(action, np.ones(1)), 0)
            sharpened = normal.log_likelihoods(action, sharpnesses) + shortfall
        return np.where(np.isfinite(sharpened), sharpened, here)


class Concatenated(NamedTuple):
    """The distributions of several policies, each for its own goal."""

    parts: Sequence[ActionDistributions]

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        return np.hstack([part.log_likelihoods(action, sharpnesses) for part in self.parts])


def centred_on(actions: Sequence[Any], space: spaces.Space[Any]) -> ActionDistributions:
    """Return the distribution of a deterministic policy, given its action under each goal.

    A discrete action has probability 1. A continuous one is the mean of a normal density.
    """
    rows = np.reshape(actions, (len(actions), -1))
    if isinstance(space, spaces.Box):
        return TruncatedNormal(rows.astype(np.float64), DETERMINISTIC_DEVIATION * ranges(space) / 2, space)
    parts = discrete_values(space)
    for action, row in zip(actions, rows.tolist(), strict=True):
        if any(value not in values for value, values in zip(row, parts, strict=True)):
            raise not_an_action(action, space)
    logits = [np.where(rows[:, [part]] == values, 0.0, -np.inf) for part, values in enumerate(parts)]
    return Categorical(logits, [values.start for values in parts])


def log_likelihood_at_random(space: spaces.Space[Any]) -> float:
    """Return the log of each action's probability or density under the uniform distribution."""
    if isinstance(space, spaces.Box):
        return -float(np.log(ranges(space)).sum())
    return -sum(math.log(len(values)) for values in discrete_values(space))


def discrete_values(space: spaces.Space[Any]) -> list[range]:
    """Return the values of each part of a discrete action."""
    if isinstance(space, spaces.Discrete):
        return [range(space.start, space.start + space.n)]
    if isinstance(space, spaces.MultiDiscrete):
        return [range(start, start + n) for start, n in zip(space.start.flat, space.nvec.flat, strict=True)]
    if isinstance(space, spaces.MultiBinary):
        return [range(2)] * math.prod(space.shape)
    raise SipsGymError(f"a policy needs Discrete, MultiDiscrete, MultiBinary or Box actions, not {space}")


def ranges(box: spaces.Box) -> Floats:
    """Return each dimension's width. One with no bounds counts as reaching from -1 to 1."""
    widths = (box.high.astype(np.float64) - box.low).ravel()
    return np.where(np.isfinite(widths) & (widths > 0), widths, 2.0)
