"""Turns the next part of a path into updates for the filter, in one compiled call for each stride."""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.inference.likelihoods.heading.phases import ARRIVED, MoverTables
from sips_gym.inference.likelihoods.heading.strides import PathBuffer, Stride, cut, end_stride, smooth
from sips_gym.inference.likelihoods.heading.von_mises import log_likelihood, progress_of
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records, record
from sips_gym.planning.spatial.fields import DistanceField, measure
from sips_gym.planning.spatial.vectors import copy

_LEAST_DISTANCE = 0.1  # of the goals' spacing; it keeps strides from shrinking to nothing at a goal

_GOAL = record(
    start_distance=float,  # from where the stride under way began
    progress=float,  # in that stride so far
    last_progress=float,  # in the one before
)


class Tracker(NamedTuple):
    """The state of one path, and the arrays that its latest stride is scored into.

    Attributes:
        spacing: The unit of the model's lengths.
        goals: A record for each goal.
        distances: From where the path has got to, to each goal.
        scratch: Room for a point.
        log_likelihoods: Of the stride, with shape (modes, goals).
        mode_changes: Their probabilities during it, with shape (changes, goals).
        log_rest_odds: Of moving as slowly as the agent now does, with shape (modes, goals).
    """

    path: PathBuffer
    spacing: float
    goals: Records
    distances: Floats
    scratch: Floats
    log_likelihoods: Floats
    mode_changes: Floats
    log_rest_odds: Floats


def start_tracker(
    tables: MoverTables, field: DistanceField, position: tuple[float, ...], goals: int, spacing: float
) -> Tracker:
    """Return the tracker of a path that begins at a position."""
    modes, changes = len(tables.steerings), len(tables.phase_changes)
    tracker = Tracker(
        PathBuffer.starting_at(position),
        float(spacing),
        goals=np.zeros(goals, _GOAL),
        distances=np.empty(goals),
        scratch=np.empty(len(position)),
        log_likelihoods=np.empty((modes, goals)),
        mode_changes=np.empty((changes, goals)),
        log_rest_odds=np.empty((modes, goals)),
    )
    _start(tables, field, tracker)
    return tracker


@kernel
def _start(tables: MoverTables, field: DistanceField, tracker: Tracker) -> None:
    _measure(field, tracker)
    _begin_stride(tables, tracker)


@direct
@kernel
def score_stride(
    tables: MoverTables, field: DistanceField, tracker: Tracker, target: Floats, time: float, is_new: bool
) -> tuple[float, float]:
    """Move toward a target that is `time` steps away, as far as the end of a stride, and score that stride.

    Mutates the tracker, and smooths a new target in place. Return the share of the stride that has been
    covered, and the time that is left.
    """
    if is_new:
        smooth(tracker.path, target)
    stride, time_left = cut(tracker.path, target, time)
    _measure(field, tracker)
    for goal in range(len(tracker.goals)):
        _score_heading(tables, tracker, stride, goal)
        _score_phase_changes(tables, tracker, stride, goal)
        _score_rest(tables, tracker, stride, goal)
    if stride.share >= 1:
        end_stride(tracker.path)
        _begin_stride(tables, tracker)
    return stride.share, time_left


@inline
def _measure(field: DistanceField, tracker: Tracker) -> None:
    copy(tracker.path.corners[2], tracker.scratch)
    measure(field, tracker.scratch, tracker.distances)


@inline
def _begin_stride(tables: MoverTables, tracker: Tracker) -> None:
    """Its length goes by the geometric mean of the goals' distances, so it is shorter among close goals."""
    logs, reachable = 0.0, 0
    for goal, distance in enumerate(tracker.distances):
        tracker.goals[goal].start_distance = distance
        tracker.goals[goal].last_progress = tracker.goals[goal].progress
        if distance < math.inf:
            logs += math.log(distance + _LEAST_DISTANCE * tracker.spacing)
            reachable += 1
    typical_distance = math.exp(logs / reachable) if reachable else tracker.spacing
    tracker.path.stats[0].length = tables.stride * typical_distance


@inline
def _score_heading(tables: MoverTables, tracker: Tracker, stride: Stride, goal: int) -> None:
    toward, distance = tracker.goals[goal], tracker.distances[goal]
    toward.progress = progress_of(stride, toward.start_distance, distance)
    midway = max(distance + toward.progress * stride.length / 2, 0.0)
    closeness = stride.length / (midway + tables.homing_radius * tracker.spacing)
    for mode, steering in enumerate(tables.steerings):
        found = log_likelihood(steering, stride, closeness, toward.progress, toward.last_progress)
        tracker.log_likelihoods[mode, goal] = found


@inline
def _score_phase_changes(tables: MoverTables, tracker: Tracker, stride: Stride, goal: int) -> None:
    """Arrival is likelier near the goal. Only an agent that does not arrive begins or ends a detour."""
    nearness = _nearness(tracker.distances[goal], tables.arrival_radius * tracker.spacing)
    arriving = stride.share * tables.arrival_rate * nearness
    for index, change in enumerate(tables.phase_changes):
        if change.new == ARRIVED:
            probability = arriving
        elif change.old == ARRIVED:
            probability = stride.share * change.rate
        else:
            probability = stride.share * change.rate * (1 - arriving)
        tracker.mode_changes[index, goal] = probability


@inline
def _score_rest(tables: MoverTables, tracker: Tracker, stride: Stride, goal: int) -> None:
    """An agent that has all but stopped is likely to be at its goal."""
    resting = 1 - 1 / (1 + (stride.slowness / tables.rest_slowness) ** 4)
    nearness = _nearness(tracker.distances[goal], tables.rest_radius * tracker.spacing)
    log_odds = 1 + resting * tables.rest_odds * nearness
    for mode, steering in enumerate(tables.steerings):
        tracker.log_rest_odds[mode, goal] = log_odds if steering.has_goal else 1.0


@inline
def _nearness(distance: float, radius: float) -> float:
    """Fall from 1 at the goal, with a tail heavy enough that the nearer of two goals always has more."""
    return 1 / (1 + (distance / radius) ** 2) ** 2
