"""The probability of a stride's heading and pace.

The heading u has a von Mises distribution, pulled along the shortest way to the goal, g, and along the last
stride, v. Relative to a uniform heading,

    likelihood = exp(pull g·u + momentum v·u) / I₀(|precision g + momentum v|)
    pull = precision + homing × length / (distance + homing radius)

Here g·u is the progress: the fall in the goal's distance, over the stride's length. g·v is taken to be the
last stride's progress. Part of a stride counts as that power of a whole one, so the posterior never jumps.
Homing is left out of the normaliser: over a path it comes to a power of how much nearer the goal is, as for
a random walk that is conditioned to end there. It is what favours the nearer of two goals on one route.
In more than two dimensions the law is kept, as that of the angles, so that idle coordinates change nothing.

The pace says nothing of the goal, but tells a steady walker from an agent that moves in bursts.
"""

import math

import numpy as np

from sips_gym.jit import inline
from sips_gym.planning.arrays import Records

_LOG_SECTORS = math.log(72)  # a stride's probability is that of its heading, to within 5 degrees
_PACE_BIN = 0.1  # and that of its speed, to within a tenth
_LOG_OFF_AXES = -30.0  # for a stride that leaves the axes, by an agent that keeps to them
_AXIS_GAIN = 4.0  # Along an axis, a quarter of the greatest progress is already a shortest way.
_TABLE_STEP = 1 / 32
_LOG_I0 = np.log(np.i0(np.arange(0, 64, _TABLE_STEP)))


@inline
def log_shared(steering: Records, stride: Records, axis_odds: float) -> float:
    """Return the terms of a stride's log probability that are the same for all goals."""
    total = -_LOG_SECTORS
    if not stride.is_first:
        total += steering.momentum * stride.straightness + _log_pace(stride.slowing, steering.unsteadiness)
    if steering.keeps_to_axes:
        total += _LOG_OFF_AXES if stride.is_off_axes else math.log(axis_odds)
    return stride.share * total  # type: ignore[no-any-return]


@inline
def log_toward(steering: Records, stride: Records, bearing: Records, homing_radius: float) -> float:
    """Return the other terms, for one goal."""
    progress, last_progress = bearing.progress, bearing.last_progress
    midway = max(bearing.distance + progress * stride.length / 2, 0.0)
    if steering.keeps_to_axes:
        progress = min(max(_AXIS_GAIN * progress, -stride.share), stride.share)
        last_progress = min(max(_AXIS_GAIN * last_progress, -1.0), 1.0)
    precision, momentum = steering.precision, 0.0 if stride.is_first else steering.momentum
    pull = precision + steering.homing * stride.length / (midway + homing_radius)
    squared_resultant = precision * precision + momentum * momentum + 2 * precision * momentum * last_progress
    return pull * progress - stride.share * _log_i0(math.sqrt(max(squared_resultant, 0.0)))  # type: ignore[no-any-return]


@inline
def _log_pace(slowing: float, unsteadiness: float) -> float:
    """Student's t with three degrees of freedom, whose heavy tails allow for a pause."""
    return math.log(_PACE_BIN * 2 / math.pi / unsteadiness / (1 + (slowing / unsteadiness) ** 2) ** 2)


@inline
def _log_i0(x: float) -> float:
    """The log of the Bessel function I₀, which numba lacks. Past the table it is all but a straight line."""
    place = x / _TABLE_STEP
    index = int(min(place, len(_LOG_I0) - 2))
    return _LOG_I0[index] + (place - index) * (_LOG_I0[index + 1] - _LOG_I0[index])  # type: ignore[no-any-return]
