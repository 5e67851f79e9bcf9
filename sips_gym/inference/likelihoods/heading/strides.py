"""Cuts a path into strides, so that evidence grows with the ground covered and not with the steps taken.

A stride ends where the path first gets a given length from the stride's start. Time is counted in steps.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline
from sips_gym.planning.arrays import Floats, Records, record
from sips_gym.planning.spatial.vectors import copy, distance, dot_of_moves, move

_JITTER_MEMORY = 20  # steps
_JITTER_LEFT = 0.1  # the jitter that smoothing may leave, as a share of a stride
_LEAST_TIME = 1e-9  # that a stride can take, so that its pace has a logarithm

_STATS = record(
    jitter=float,  # its variance
    length=float,  # of the stride under way, once it is whole
    time=float,  # spent on that stride
    last_time=float,  # spent on the one before
    strides=int,  # that have ended
    log_paces=float,  # summed over those; a pace is a time over a length
)


class PathBuffer(NamedTuple):
    """The recent part of a path.

    Attributes:
        readings: The last two positions as the sensor gave them, the older first.
        corners: Where the last stride began, where this one began, and how far it has got.
        stats: One record of running statistics.
    """

    readings: Floats
    corners: Floats
    stats: Records

    @staticmethod
    def starting_at(position: tuple[float, ...]) -> "PathBuffer":
        """Return the buffer of an agent that has not moved. Its stride's length has yet to be set."""
        return PathBuffer(
            np.array([position] * 2, np.float64), np.array([position] * 3, np.float64), np.zeros(1, _STATS)
        )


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


@inline
def smooth(path: PathBuffer, position: Floats) -> None:
    """Take in a reading, and average the sensor's jitter out of it in place. A smooth path is left as it is.

    Jitter makes each move undo part of the last, so minus their mean dot product estimates its variance.
    Motion hides it, but only while the agent outruns it, and then it does little harm.
    """
    stats, older, newer = path.stats[0], path.readings[0], path.readings[1]
    stats.jitter += (-dot_of_moves(older, newer, position) - stats.jitter) / _JITTER_MEMORY
    copy(newer, older)
    copy(position, newer)
    allowed = (_JITTER_LEFT * stats.length) ** 2
    if stats.jitter > allowed:
        gain = 2 * allowed / (stats.jitter + allowed)  # An average with it leaves gain / (2 - gain).
        move(position, path.corners[2], 1 - gain)


@inline
def cut(path: PathBuffer, target: Floats, time: float) -> tuple[Stride, float]:
    """Move toward a point that is `time` away, and stop there or at the end of the stride.

    Return the stride, and the time that is left.
    """
    stats, start, position = path.stats[0], path.corners[1], path.corners[2]
    covered = min(distance(start, target), stats.length)
    part = 1.0 if covered < stats.length else _crossing(path, target)
    move(position, target, part)
    stats.time += part * time
    return _stride(path, covered), (1 - part) * time


@inline
def end_stride(path: PathBuffer) -> None:
    """Begin the next stride where this one has got to."""
    stats = path.stats[0]
    stats.strides += 1
    stats.log_paces += math.log(max(stats.time, _LEAST_TIME) / stats.length)
    stats.last_time, stats.time = stats.time, 0.0
    copy(path.corners[1], path.corners[0])
    copy(path.corners[2], path.corners[1])


@inline
def _crossing(path: PathBuffer, target: Floats) -> float:
    """Return how much of the way to the target lies within the stride: the root of a quadratic."""
    start, position = path.corners[1], path.corners[2]
    span = distance(position, target)
    if not span:
        return 1.0
    behind = dot_of_moves(start, position, target) / span
    room = max(path.stats[0].length ** 2 - distance(start, position) ** 2, 0.0)
    return min((math.sqrt(behind**2 + room) - behind) / span, 1.0)


@inline
def _stride(path: PathBuffer, covered: float) -> Stride:
    stats, corners = path.stats[0], path.corners
    last_length = distance(corners[0], corners[1])
    if not last_length:
        return Stride(stats.length, covered / stats.length, True, 0.0, 0.0)
    straightness = (
        dot_of_moves(corners[0], corners[1], corners[2]) / last_length / covered if covered else 0.0
    )
    pace = (stats.last_time + stats.time) / (last_length + covered)
    usual_pace = math.exp(stats.log_paces / stats.strides)
    return Stride(stats.length, covered / stats.length, False, straightness, pace / usual_pace)
