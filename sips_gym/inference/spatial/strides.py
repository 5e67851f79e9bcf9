"""Cuts a path into strides, so that evidence grows with the ground covered and not with the steps taken."""

from __future__ import annotations

import math
from typing import NamedTuple

from sips_gym.inference.spatial.space import Point

_JITTER_MEMORY = 20  # steps
_JITTER_LEFT = 0.2  # the jitter that smoothing may leave, as a share of a stride


class Smoother:
    """Averages a sensor's jitter away, and leaves a smooth path as it is.

    Jitter makes each move undo part of the last, so minus their mean dot product estimates its variance.
    Motion hides it, but only while the agent outruns it, and then it does little harm.
    """

    def __init__(self, start: Point) -> None:
        self._smoothed = self._last = self._before_last = start
        self._variance = 0.0

    def smooth(self, position: Point, stride_length: float) -> Point:
        """Take in the next reading, and return where the agent is."""
        reversal = -_dot(self._before_last, self._last, position)
        self._variance += (reversal - self._variance) / _JITTER_MEMORY
        self._before_last, self._last = self._last, position
        allowed = (_JITTER_LEFT * stride_length) ** 2
        if self._variance > allowed:
            # An exponential average with gain g leaves g / (2 - g) of the variance.
            position = _between(self._smoothed, position, 2 * allowed / (self._variance + allowed))
        self._smoothed = position
        return position


class Stride(NamedTuple):
    """A straight piece of the path.

    Attributes:
        length: How long it is when whole.
        share: How much of that has been covered, from 0 to 1.
        is_first: Whether there was none before it. The rest is then 0.
        straightness: The cosine of its angle to the stride before.
        slowness: The time that the agent now takes to cover ground, over the time that it usually takes.
    """

    length: float
    share: float
    is_first: bool
    straightness: float
    slowness: float


class StrideCutter:
    """Follows a path. A stride ends where the path first gets a given length from the stride's start.

    Attributes:
        length: Of the stride under way. It may be changed when one has ended.
        position: How far the path has been followed.
    """

    def __init__(self, start: Point, length: float) -> None:
        self.length = length
        self._start = self.position = self._last_start = start
        self._time = 0.0  # in the stride under way
        self._last_time = 0.0
        self._count = 0
        self._log_paces = 0.0  # summed over the strides; a pace is a time over a length

    def cut(self, target: Point, time: float) -> tuple[Stride, float]:
        """Move toward a point that is `time` away, and stop there or at the end of the stride.

        Return the stride, and the time that is left if it ended.
        """
        covered = math.dist(self._start, target)
        if covered < self.length:
            self.position = target
            self._time += time
            return self._stride(covered), 0.0
        part = self._crossing(target)
        self.position = _between(self.position, target, part)
        self._time += part * time
        stride = self._stride(self.length)
        self._count += 1
        self._log_paces += math.log(max(self._time, 1e-9) / self.length)
        self._last_start, self._start = self._start, self.position
        self._last_time, self._time = self._time, 0.0
        return stride, (1 - part) * time

    def _crossing(self, target: Point) -> float:
        """Return how much of the way to the target lies within the stride: the root of a quadratic."""
        move = math.dist(self.position, target)
        behind = _dot(self._start, self.position, target) / move
        room = max(self.length**2 - math.dist(self._start, self.position) ** 2, 0.0)
        return min((math.sqrt(behind**2 + room) - behind) / move, 1.0)

    def _stride(self, covered: float) -> Stride:
        if not self._count:
            return Stride(self.length, covered / self.length, True, 0.0, 0.0)
        last_length = math.dist(self._last_start, self._start)
        product = last_length * covered
        straightness = _dot(self._last_start, self._start, self.position) / product if product else 0.0
        pace = (self._last_time + self._time) / (last_length + covered)
        usual_pace = math.exp(self._log_paces / self._count)
        return Stride(self.length, covered / self.length, False, straightness, pace / usual_pace)


def _dot(first: Point, second: Point, third: Point) -> float:
    """Return the dot product of the two moves between three points, by the law of cosines."""
    return (math.dist(first, third) ** 2 - math.dist(first, second) ** 2 - math.dist(second, third) ** 2) / 2


def _between(start: Point, end: Point, part: float) -> Point:
    return tuple([a + part * (b - a) for a, b in zip(start, end, strict=True)])
