"""The probability of a stride's heading.

The heading u has a von Mises distribution, pulled along the shortest way to the goal, g, and along the last
stride, v. Relative to a uniform heading,

    likelihood = exp(pull g·u + momentum v·u) / I₀(|precision g + momentum v|)
    pull = precision + homing × length / (distance + homing radius)

Here g·u is the progress: the fall in the goal's distance, over the stride's length. g·v is taken to be the
last stride's progress. Part of a stride counts as that power of a whole one, so the posterior never jumps.
Homing is left out of the normaliser: over a path it comes to a power of how much nearer the goal is, as for
a random walk that is conditioned to end there. It is what favours the nearer of two goals on one route.
In more than two dimensions the law is kept, as that of the angles, so that idle coordinates change nothing.
"""

import math

import numpy as np

from sips_gym.inference.likelihoods.heading.strides import Stride
from sips_gym.jit import inline
from sips_gym.planning.arrays import Records

_LOG_SECTORS = math.log(72)  # a stride's probability is that of its heading, to within 5 degrees
_TABLE_STEP = 1 / 32
_LOG_I0 = np.log(np.i0(np.arange(0, 64, _TABLE_STEP)))


@inline
def progress_of(stride: Stride, distance_before: float, distance_after: float) -> float:
    """Return g·u. An unreachable goal only recedes. The bounds matter where a stride cuts through a wall."""
    if distance_before == math.inf or distance_after == math.inf:
        return -stride.share
    return min(max((distance_before - distance_after) / stride.length, -stride.share), stride.share)


@inline
def log_likelihood(
    steering: Records, stride: Stride, closeness: float, progress: float, last_progress: float
) -> float:
    """Return the log probability of a stride. `closeness` is what multiplies `homing` in the pull."""
    precision, momentum = steering.precision, 0.0 if stride.is_first else steering.momentum
    pull = precision + steering.homing * closeness
    squared_resultant = precision**2 + momentum**2 + 2 * precision * momentum * last_progress
    log_normaliser = _log_i0(math.sqrt(max(squared_resultant, 0.0))) + _LOG_SECTORS
    return pull * progress + stride.share * (momentum * stride.straightness - log_normaliser)  # type: ignore[no-any-return]


@inline
def _log_i0(x: float) -> float:
    """The log of the Bessel function I₀, which numba lacks. Past the table it is all but a straight line."""
    place = x / _TABLE_STEP
    index = int(min(place, len(_LOG_I0) - 2))
    return _LOG_I0[index] + (place - index) * (_LOG_I0[index + 1] - _LOG_I0[index])  # type: ignore[no-any-return]
