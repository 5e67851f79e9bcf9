"""The log loss of `SpatialSIPS` on many paths, fast enough to be evaluated thousands of times.

Each path is cut into strides once. One kernel then runs the observer's own scoring and filter over them.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from sips_gym.agents.start_prior import StartPrior, Trips, place_of
from sips_gym.fitting.examples import Example
from sips_gym.inference.forward import Chain, fill_initial, forward
from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS
from sips_gym.inference.likelihoods.heading.phases import MoverTables, compile_movers
from sips_gym.inference.likelihoods.heading.scoring import StrideScores, score_stride
from sips_gym.inference.likelihoods.heading.track import Piece, Track
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Records, record
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.planning.spatial.vectors import copy
from sips_gym.scores import PROBABILITY_FLOOR

NO_GOAL = -1
"""The goal of an example whose agent pursues no candidate."""

_POINTS = 8  # at which a path is scored, evenly spaced in time up to its end
_HAS_GOAL_WEIGHT = 0.1  # of the log loss of having a goal, which keeps `no_goal_probability` meaningful
_MOST_TRIPS = 1000  # for one set of goals, since leaving each out takes time that grows with their square

_ROLE = record(
    provisional=bool,
    is_last=bool,  # among the pieces of its step
    weight=float,  # in the path's loss, of the posterior after it
)
_PATH = record(first=int, end=int, goal=int)  # its pieces, and its true goal


class _Paths(NamedTuple):
    """Paths with one number of goals. The other arrays have a row for each piece."""

    paths: Records
    roles: Records
    strides: Records
    bearings: Records
    losses: Floats


class _Scratch(NamedTuple):
    prior: Floats
    goals: Floats
    beliefs: Floats  # the one that is kept, the one that is shown, and the next
    lures: Floats  # those that are kept, and those that are shown


class _CutPath(NamedTuple):
    pieces: list[Piece]
    roles: list[tuple[bool, bool, float]]
    start: Point
    goals: Floats
    goal: int
    axis_names: Sequence[str]


class PathLoss:
    """The losses on some paths, as a function of settings with one `stride`.

    A path's own trip is left out of the start prior that scores it.

    Args:
        examples: The paths.
        stride: That of the settings.
        end_weight: How much a path's last point counts, beside each of the others that are scored.
        learns_starts: Whether to keep the trips.

    Attributes:
        trips: Those of the examples, for each set of goals that several have.
    """

    def __init__(
        self,
        examples: Iterable[Example],
        stride: float,
        *,
        end_weight: float = 1.0,
        learns_starts: bool = True,
    ) -> None:
        self._paths = [
            path for example in examples if (path := _cut(example, stride, end_weight)) is not None
        ]
        self._scenes = _scenes(self._paths) if learns_starts else []
        self.trips = tuple(trips for trips, _ in self._scenes)
        self._members: dict[int, list[int]] = {}
        for number, path in enumerate(self._paths):
            self._members.setdefault(len(path.goals), []).append(number)
        self._packed = {goals: _packed([self._paths[n] for n in own]) for goals, own in self._members.items()}
        self._start_odds = lru_cache(2)(self._left_out_odds)  # Most steps of a fit leave this prior alone.

    def __len__(self) -> int:
        return len(self._paths)

    def __call__(self, settings: SpatialSIPS) -> Floats:
        """Return the loss at each point that is scored. Those of one path sum to their mean."""
        modes, tables = compile_movers(settings.agent, settings.goal_switch)
        found = [np.zeros(0)]
        for goals, start_odds in self._start_odds(settings.start_prior).items():
            scores = StrideScores.empty(tables, goals)
            scratch = _Scratch(
                prior=np.full(goals, 1 / goals),
                goals=np.empty(goals),
                beliefs=np.empty((3, 2, *scores.odds.shape)),
                lures=np.empty((2, *scores.lures.shape)),
            )
            paths = self._packed[goals]
            _run(modes.compiled, tables, paths, start_odds, scores, scratch)
            found.append(paths.losses[paths.roles["weight"] > 0])
        return np.concatenate(found)

    def _left_out_odds(self, start_prior: StartPrior) -> dict[int, Floats]:
        """Return the odds at the start of each path, by the number of goals."""
        odds = [np.ones(len(path.goals)) for path in self._paths]
        for trips, numbers in self._scenes:
            for number, row in zip(numbers, start_prior.left_out_odds(trips), strict=True):
                odds[number] = row[[trips.columns[place_of(goal)] for goal in self._paths[number].goals]]
        return {goals: np.array([odds[n] for n in own]) for goals, own in self._members.items()}


def _cut(example: Example, stride: float, end_weight: float) -> _CutPath | None:
    """Return the pieces that are kept and those that are shown at the scored points, if there are any."""
    space, steps = cast(Space, example.world), len(example.evidence)
    track, pieces, roles = Track(space, stride), [], []
    track.reset(example.start)
    weights = _weights(steps, end_weight)
    weight = 0.0
    for step, evidence in enumerate(example.evidence, 1):
        weight += weights[step]  # That of a gap waits for the next position.
        wanted = [piece for piece in track.observe(evidence) if weight or not piece.provisional]
        for piece in wanted:
            is_last = piece is wanted[-1]
            pieces.append(replace(piece, stride=piece.stride.copy(), bearings=piece.bearings.copy()))
            roles.append((piece.provisional, is_last, weight if is_last else 0.0))
        weight = 0.0 if wanted else weight
    starts = [piece.start for piece in pieces if piece.start is not None]
    if not starts:
        return None
    return _CutPath(pieces, roles, starts[-1], space.points, example.goal, space.axis_names or ())


def _weights(steps: int, end_weight: float) -> Floats:
    """Return the weight of the posterior after each number of steps. They sum to 1."""
    points = np.arange(1, _POINTS + 1)
    weights = np.where(points < _POINTS, 1.0, end_weight)
    nearest_steps = np.ceil(points * steps / _POINTS - 0.5).astype(int)
    return np.bincount(nearest_steps, weights / weights.sum()).astype(np.float64)


def _scenes(paths: Sequence[_CutPath]) -> list[tuple[Trips, list[int]]]:
    """Return the trips for each set of goals that several paths have, with the numbers of those paths."""
    by_goals: dict[Hashable, list[int]] = {}
    for number, path in enumerate(paths):
        by_goals.setdefault((frozenset(map(place_of, path.goals)), path.axis_names), []).append(number)
    return [(_trips(paths, own), own) for own in map(_thinned, by_goals.values()) if len(own) > 1]


def _thinned(numbers: list[int]) -> list[int]:
    return numbers[:: math.ceil(len(numbers) / _MOST_TRIPS)]


def _trips(paths: Sequence[_CutPath], numbers: Sequence[int]) -> Trips:
    points = {place_of(goal): tuple(goal.tolist()) for goal in paths[numbers[0]].goals}
    columns = {place: column for column, place in enumerate(points)}
    chosen = (columns[place_of(paths[n].goals[paths[n].goal])] for n in numbers)
    starts = (paths[n].start for n in numbers)
    return Trips(tuple(points.values()), tuple(starts), tuple(chosen), paths[numbers[0]].axis_names)


def _packed(paths: Sequence[_CutPath]) -> _Paths:
    pieces = [piece for path in paths for piece in path.pieces]
    return _Paths(
        np.array(list(_spans(paths)), _PATH),
        np.array([role for path in paths for role in path.roles], _ROLE),
        np.array([piece.stride[0] for piece in pieces], pieces[0].stride.dtype),
        np.array([piece.bearings for piece in pieces], pieces[0].bearings.dtype),
        np.zeros(len(pieces)),
    )


def _spans(paths: Sequence[_CutPath]) -> Iterator[tuple[int, int, int]]:
    first = 0
    for path in paths:
        yield first, (first := first + len(path.pieces)), path.goal


@kernel
def _run(
    chain: Chain,
    tables: MoverTables,
    paths: _Paths,
    start_odds: Floats,
    scores: StrideScores,
    scratch: _Scratch,
) -> None:
    """Fill in the paths' losses. It does what `GoalFilter` and `HeadingLikelihood` do together."""
    kept, shown, after = scratch.beliefs[0], scratch.beliefs[1], scratch.beliefs[2]
    kept_lures, shown_lures = scratch.lures[0], scratch.lures[1]
    for number, path in enumerate(paths.paths):
        fill_initial(chain, scratch.prior, kept)
        kept_lures[:] = 1 / len(scratch.prior)
        is_provisional = False
        for piece in range(path.first, path.end):
            role = paths.roles[piece]
            before, lures = (shown, shown_lures) if is_provisional else (kept, kept_lures)
            share = score_stride(tables, paths.strides[piece:], paths.bearings[piece], lures, scores)
            if paths.strides[piece].is_start:
                _multiply_columns(scores.odds, start_odds[number])
            odds = scores.odds if share < 1 else scores.odds[:0]
            later_switches = scores.later_switches if share < 1 else scores.later_switches[:0]
            _, no_goal = forward(
                chain,
                scratch.prior,
                before,
                share,
                scores.log_likelihood,
                scores.mode_changes,
                odds,
                later_switches,
                after,
                scratch.goals,
            )
            if role.provisional:
                shown, after = after, shown
            else:
                kept, after = after, kept
            copy(scores.lures, shown_lures if role.provisional else kept_lures)
            is_provisional = role.provisional and not role.is_last
            if role.weight:
                paths.losses[piece] = role.weight * _loss(path.goal, scratch.goals, no_goal)


@inline
def _multiply_columns(table: Floats, factors: Floats) -> None:
    for row in range(len(table)):
        for column in range(len(factors)):
            table[row, column] *= factors[column]


@inline
def _loss(goal: int, posterior: Floats, no_goal: float) -> float:
    """The floor is added, so that the loss stays smooth."""
    if goal == NO_GOAL:
        return -math.log(no_goal + PROBABILITY_FLOOR)
    of_having_one = -math.log(1 - no_goal + PROBABILITY_FLOOR)
    return -math.log(posterior[goal] + PROBABILITY_FLOOR) + _HAS_GOAL_WEIGHT * of_having_one
