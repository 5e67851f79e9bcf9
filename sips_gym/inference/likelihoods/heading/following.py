"""One step of the spatial filter, as one compiled call: smooth, cut into strides, advance, marginalise."""

import math
from typing import NamedTuple

from sips_gym.inference.likelihoods.heading.forward import Belief, Model, advance, marginalise
from sips_gym.inference.likelihoods.heading.strides import Trail, cut, end_stride, smooth
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.spatial.fields import DistanceField, measure
from sips_gym.planning.spatial.vectors import copy
from sips_gym.planning.world import Floats

_LEAST_DISTANCE = 0.1  # of the goals' spacing; it keeps strides from shrinking to nothing at a goal
_MOST_STRIDES = 1000  # in one step, after which the rest waits for the next
_LOG_SECTORS = math.log(72)  # a stride's probability is that of its heading, to within 5 degrees


class Follower(NamedTuple):
    """The state of one episode's inference.

    Attributes:
        settled: The belief at the end of the last whole stride.
        current: That, with the stride under way.
        goals: The posterior over goals.
        kinds: The posterior over kinds.
        scratch: Room for a point.
    """

    trail: Trail
    settled: Belief
    current: Belief
    goals: Floats
    kinds: Floats
    scratch: Floats


@kernel
def begin(model: Model, field: DistanceField, follower: Follower) -> None:
    """Make a follower with a new trail ready for its first stride."""
    _measure(field, follower)
    _settle(model, follower)


@direct
@kernel
def follow(
    model: Model, field: DistanceField, follower: Follower, position: Floats, time: float
) -> tuple[float, float, float]:
    """Take in a position, `time` steps after the last. Mutates the follower and the position.

    Return the log probability of the strides that ended, that of the one under way, and the probability of
    having no goal.
    """
    smooth(follower.trail, position)
    ended = 0.0
    for _ in range(_MOST_STRIDES):
        stride, time = cut(follower.trail, position, time)
        _measure(field, follower)
        likelihood = advance(model, stride, follower.settled, follower.current)
        under_way = math.log(likelihood) - stride.share * _LOG_SECTORS
        if stride.share < 1:
            break
        ended, under_way = ended + under_way, 0.0
        end_stride(follower.trail)
        _settle(model, follower)
    return (
        ended,
        under_way,
        marginalise(model, follower.current, stride.slowness, follower.goals, follower.kinds),
    )


@inline
def _measure(field: DistanceField, follower: Follower) -> None:
    copy(follower.trail.corners[2], follower.scratch)
    measure(field, follower.scratch, follower.current.distances)


@inline
def _settle(model: Model, follower: Follower) -> None:
    """Keep the current belief, and choose the length of the next stride."""
    current, settled = follower.current, follower.settled
    copy(current.weights, settled.weights)
    copy(current.distances, settled.distances)
    copy(current.progress, settled.progress)
    follower.trail.tally[0].length = model.stride * _typical(current.distances, model.spacing)


@inline
def _typical(distances: Floats, spacing: float) -> float:
    """Return the geometric mean of the goals' distances, so that strides shorten among close goals."""
    logs, reachable = 0.0, 0
    for distance in distances:
        if distance < math.inf:
            logs += math.log(distance + _LEAST_DISTANCE * spacing)
            reachable += 1
    return math.exp(logs / reachable) if reachable else spacing
