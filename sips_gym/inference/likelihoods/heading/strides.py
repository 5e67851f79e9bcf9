"""Cuts a path into strides, so that evidence grows with the ground covered and not with the steps taken.

A stride ends where the path first gets a given length from the stride's start. Time is counted in steps.
Nothing here depends on the model of the agent, so a fit cuts each path only once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records, record
from sips_gym.planning.spatial.fields import DistanceField, measure
from sips_gym.planning.spatial.vectors import copy, distance, dot_of_moves, is_along_an_axis, least, move

_JITTER_MEMORY = 20  # steps
_JITTER_LEFT = 0.1  # the jitter that smoothing may leave, as a share of a stride
_LEAST_TIME = 1e-9  # that a stride can take, so that its pace has a logarithm
_LEAST_DISTANCE = 0.5  # of the goals' spacing; it keeps strides from shrinking to nothing at a goal
_TRAIL = 0.3  # the share of a stride over which the latest heading is measured

# A goal that is too many steps away to be reached stands for a direction, and gives no scale.
_HORIZON = 10_000  # steps
_SCALE_OF_DIRECTIONS = 50  # steps, which take the place of such distances
_SET_OFF = 8  # steps from the start, which jitter never reaches, after which all goals may be directions

STRIDE = record(
    share=float,  # of its length that has been covered, from 0 to 1
    length=float,  # when it is whole, in the goals' spacing
    is_start=bool,  # whether it only stands for the start of the episode
    is_first=bool,  # whether there was no stride before it; the next three are then 0
    straightness=float,  # the cosine of its angle to the stride before
    slowing=float,  # the log of the stride before's speed, over its own
    slowness=float,  # the agent's usual speed, over that of these two strides
    is_off_axes=bool,  # whether any of its steps changed more than one coordinate
)
"""A straight piece of the path."""

BEARING = record(
    distance=float,  # at the stride's end, in the goals' spacing
    progress=float,  # the fall in distance, over the stride's whole length
    last_progress=float,  # in the stride before
    aim=float,  # the same for the latest heading, and only for a stride under way
)
"""How a stride lies to one goal."""

_STATS = record(
    stride_share=float,  # the setting
    spacing=float,  # between the goals
    unit=float,  # of lengths: that spacing, unless it is beyond the horizon
    length=float,  # of the stride under way, once it is whole
    jitter=float,  # its variance
    longest_step=float,
    is_step_off_axes=bool,
    time=float,  # spent on the stride under way
    last_time=float,  # spent on the one before
    strides=int,  # that have ended
    log_paces=float,  # summed over those; a pace is a time over a length
)

# The rows of `PathBuffer.points`.
_START, _OLDER_READING, _NEWER_READING, _LAST_CORNER, _CORNER, _HERE, _TRAILING, _SCRATCH = range(8)
# Those of `PathBuffer.distances`.
_FROM_CORNER, _FROM_HERE, _FROM_TRAILING = range(3)


class PathBuffer(NamedTuple):
    """The recent part of a path.

    Attributes:
        points: Where it started; the last two readings of the sensor; the corners at which the last stride
            and this one began; how far it has got; a point that trails behind that; and room for one more.
        distances: From three of those points to each goal.
        stats: One record of running statistics.
        stride: One `STRIDE`, the latest.
        bearings: Its `BEARING` for each goal.
    """

    points: Floats
    distances: Floats
    stats: Records
    stride: Records
    bearings: Records

    @staticmethod
    def starting_at(
        position: tuple[float, ...], field: DistanceField, spacing: float, stride: float
    ) -> PathBuffer:
        """Return the buffer of an agent that has not moved."""
        goals = len(field.points)
        path = PathBuffer(
            np.array([position] * (_SCRATCH + 1), np.float64),
            np.empty((_FROM_TRAILING + 1, goals)),
            np.zeros(1, _STATS),
            np.zeros(1, STRIDE),
            np.zeros(goals, BEARING),
        )
        _start(path, field, float(spacing), float(stride))
        return path

    def copy(self) -> PathBuffer:
        """Return a buffer that goes on alone."""
        return PathBuffer(*(array.copy() for array in self))

    @property
    def stride_length(self) -> float:
        """How long the stride under way will be, in the units of the positions."""
        return float(self.stats["length"][0])


@direct
@kernel
def _start(path: PathBuffer, field: DistanceField, spacing: float, stride_share: float) -> None:
    path.stats[0].spacing, path.stats[0].stride_share = spacing, stride_share
    _measure(path, field, _HERE, _FROM_HERE)
    copy(path.distances[_FROM_HERE], path.distances[_FROM_CORNER])
    _set_scale(path)
    _describe_bearings(path, 0.0)
    path.stride[0].is_start = path.stride[0].is_first = True


@direct
@kernel
def advance(path: PathBuffer, field: DistanceField, target: Floats, time: float, is_new: bool) -> float:
    """Move toward a target that is `time` steps away, as far as the end of a stride, and describe it.

    Mutates the buffer, and smooths a new target in place. Return the time that is left, or -1 if the target
    has been reached and the stride is still under way.
    """
    stats, points = path.stats[0], path.points
    if is_new:
        _read(path, target, time)
    if path.stride[0].share >= 1:
        _begin_stride(path)
    _set_scale(path)
    covered = min(distance(points[_CORNER], target), stats.length)
    part = 1.0 if covered < stats.length else _crossing(path, target)
    move(points[_HERE], target, part)
    stats.time += part * time
    _describe_stride(path, covered)
    _measure(path, field, _HERE, _FROM_HERE)
    _describe_bearings(path, path.stride[0].share)
    if path.stride[0].share >= 1:
        return (1 - part) * time
    _describe_aims(path, field)
    return -1.0


@inline
def _read(path: PathBuffer, position: Floats, time: float) -> None:
    """Take in a reading, and average the sensor's jitter out of it in place. A smooth path is left as it is.

    Jitter makes each move undo part of the last, so minus their mean dot product estimates its variance.
    Motion hides it, but only while the agent outruns it, and then it does little harm.
    """
    stats, older, newer = path.stats[0], path.points[_OLDER_READING], path.points[_NEWER_READING]
    stats.longest_step = max(stats.longest_step, distance(newer, position) / time)
    stats.is_step_off_axes = time == 1 and not is_along_an_axis(newer, position)
    stats.jitter += (-dot_of_moves(older, newer, position) - stats.jitter) / _JITTER_MEMORY
    copy(newer, older)
    copy(position, newer)
    allowed = (_JITTER_LEFT * stats.length) ** 2
    if stats.jitter > allowed:
        gain = 2 * allowed / (stats.jitter + allowed)  # An average with it leaves gain / (2 - gain).
        move(position, path.points[_HERE], 1 - gain)


@inline
def _begin_stride(path: PathBuffer) -> None:
    """Begin the next stride where the last has ended."""
    stats = path.stats[0]
    stats.strides += 1
    stats.log_paces += math.log(max(stats.time, _LEAST_TIME) / stats.length)
    stats.last_time, stats.time = stats.time, 0.0
    path.stride[0].is_off_axes = False
    copy(path.points[_CORNER], path.points[_LAST_CORNER])
    copy(path.points[_HERE], path.points[_CORNER])
    copy(path.distances[_FROM_HERE], path.distances[_FROM_CORNER])
    for bearing in path.bearings:
        bearing.last_progress = bearing.progress


@inline
def _set_scale(path: PathBuffer) -> None:
    """A stride's length goes by the harmonic mean of the goals' distances, so far goals count little."""
    stats, points, distances = path.stats[0], path.points, path.distances[_FROM_CORNER]
    horizon, scale_of_directions = _HORIZON * stats.longest_step, _SCALE_OF_DIRECTIONS * stats.longest_step
    has_set_off = distance(points[_START], points[_HERE]) > _SET_OFF * stats.longest_step
    is_any_near = least(distances) < horizon
    is_sparse = stats.spacing > horizon and (is_any_near or has_set_off)
    stats.unit = scale_of_directions if is_sparse else stats.spacing
    closeness, reachable = 0.0, 0
    for each in distances:
        closeness += 1 / (each + _LEAST_DISTANCE * stats.unit)
        reachable += each < math.inf
    typical_distance = reachable / closeness if reachable else stats.unit
    if reachable and has_set_off and not is_any_near:
        typical_distance = scale_of_directions
    stats.length = max(stats.stride_share * typical_distance, distance(points[_CORNER], points[_HERE]))


@inline
def _crossing(path: PathBuffer, target: Floats) -> float:
    """Return how much of the way to the target lies within the stride: the root of a quadratic."""
    corner, position = path.points[_CORNER], path.points[_HERE]
    span = distance(position, target)
    if not span:
        return 1.0
    behind = dot_of_moves(corner, position, target) / span
    room = max(path.stats[0].length ** 2 - distance(corner, position) ** 2, 0.0)
    return min((math.sqrt(behind**2 + room) - behind) / span, 1.0)


@inline
def _describe_stride(path: PathBuffer, covered: float) -> None:
    stats, points, stride = path.stats[0], path.points, path.stride[0]
    last_length = distance(points[_LAST_CORNER], points[_CORNER])
    stride.share, stride.length = covered / stats.length, stats.length / stats.unit
    stride.is_start, stride.is_first = False, not last_length
    stride.is_off_axes |= stats.is_step_off_axes
    stride.straightness = stride.slowing = stride.slowness = 0.0
    if last_length:
        pace = (stats.last_time + stats.time) / (last_length + covered)
        stride.slowness = pace / math.exp(stats.log_paces / stats.strides)
    if last_length and covered:
        turn = dot_of_moves(points[_LAST_CORNER], points[_CORNER], points[_HERE])
        stride.straightness = turn / last_length / covered
        times = max(stats.time, _LEAST_TIME) / max(stats.last_time, _LEAST_TIME)
        stride.slowing = math.log(times * last_length / covered)


@inline
def _describe_bearings(path: PathBuffer, share: float) -> None:
    stats, before, after = path.stats[0], path.distances[_FROM_CORNER], path.distances[_FROM_HERE]
    for goal, bearing in enumerate(path.bearings):
        bearing.distance = after[goal] / stats.unit
        bearing.progress = _progress(before[goal], after[goal], stats.length, share)


@inline
def _describe_aims(path: PathBuffer, field: DistanceField) -> None:
    """The trailing point is dragged along as if on a string, so the step rate hardly matters."""
    trail, here, trailing = _TRAIL * path.stats[0].length, path.points[_HERE], path.points[_TRAILING]
    behind = distance(trailing, here)
    if behind > trail:
        move(trailing, here, 1 - trail / behind)
    _measure(path, field, _TRAILING, _FROM_TRAILING)
    before, after = path.distances[_FROM_TRAILING], path.distances[_FROM_HERE]
    for goal, bearing in enumerate(path.bearings):
        bearing.aim = _progress(before[goal], after[goal], trail, min(behind / trail, 1.0))


@inline
def _progress(before: float, after: float, length: float, share: float) -> float:
    """An unreachable goal only recedes. The bounds matter where a stride cuts through a wall."""
    if before == math.inf or after == math.inf:
        return -share
    return min(max((before - after) / length, -share), share)


@inline
def _measure(path: PathBuffer, field: DistanceField, point: int, row: int) -> None:
    copy(path.points[point], path.points[_SCRATCH])
    measure(field, path.points[_SCRATCH], path.distances[row])
