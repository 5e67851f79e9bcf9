"""The likelihood of a path, for an agent that moves toward one of several points."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np

from sips_gym.agents.movers import MoverModel
from sips_gym.errors import SipsGymError, check_number
from sips_gym.inference.evidence import Change, Evidence
from sips_gym.inference.filter import GoalFilter, StepLikelihood
from sips_gym.inference.forward import Belief, FilterUpdate, Modes
from sips_gym.inference.likelihoods.heading.phases import MoverTables, compile_movers
from sips_gym.inference.likelihoods.heading.scoring import Tracker, score_stride, start_tracker
from sips_gym.inference.saved import savable
from sips_gym.inference.settings import FilterSettings
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.obstacles import point_name
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.planning.world import World
from sips_gym.warning import WarnOnce

_MOST_STRIDES = 1000  # in one step, after which the rest waits for the next


@savable
@dataclass(frozen=True, kw_only=True)
class SpatialSIPS(FilterSettings):
    """The settings of the observer of points. The defaults are those of `observer="sips"` with `position=`.

    Attributes:
        stride: The ground that counts as one piece of evidence, as a share of the goals' typical distance
            from the agent. With shorter strides the observer makes up its mind sooner.
        goal_switch: The probability, at each stride, that the agent draws its goal and kind anew.
        agent: The population of moving agents. `fit_observer` adjusts it.
    """

    stride: float = 0.12
    goal_switch: float = 0.007
    agent: MoverModel = field(default=MoverModel(), repr=False)

    fit_ranges: ClassVar = {"stride": (0.02, 0.5), "goal_switch": (1e-4, 0.9)}

    def __post_init__(self) -> None:
        check_number("stride", self.stride, 0.001, 1)
        check_number("goal_switch", self.goal_switch, 0, 1)
        if not isinstance(self.agent, MoverModel):
            raise SipsGymError(f"agent must be that of another SpatialSIPS, not {self.agent!r:.80}")

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> GoalFilter:
        if not world.is_continuous:
            raise SipsGymError("SpatialSIPS watches a position: pass position=, and points as goals")
        return GoalFilter(world, prior, HeadingLikelihood(cast(Space, world), *self._compiled))

    @cached_property
    def _compiled(self) -> tuple[Modes, MoverTables]:
        return compile_movers(self.agent, self.stride, self.goal_switch)


class HeadingLikelihood(StepLikelihood):
    """Cuts the path into strides, and scores the heading of each. A stride is the filter's unit of time.

    It ignores actions. A position that cannot be believed is skipped, with a warning the first time.
    """

    max_log_probability = 0.0  # A step can take back part of the stride under way.

    def __init__(self, space: Space, modes: Modes, tables: MoverTables) -> None:
        self._space, self.modes, self._tables = space, modes, tables
        self._dimensions = space.dimensions
        self._warn = WarnOnce()
        self.reset(None)

    def reset(self, state: Any) -> None:
        """Begin a path, unless there is no position yet, or nothing to take a scale from."""
        self._tracker: Tracker | None = None
        self._share: float | None = None  # of the latest stride, once the path has one
        self._time = 0.0  # since the last position
        if (position := self._believed(state)) is None:
            return
        space = self._space
        if spacing := space.spacing or math.dist(position, space.points[0]):
            tracker = start_tracker(self._tables, space.field, position, len(space.points), spacing)
            scores, changes, rest = tracker.log_likelihoods, tracker.mode_changes, tracker.log_rest_odds
            self._under_way = FilterUpdate(scores, 0.0, changes, provisional=True, odds=rest)
            self._tracker = tracker

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        tracker = self._tracker
        if tracker is None or isinstance(evidence, Change):
            updates = [] if tracker is None else self._end_path(tracker)
            self.reset(evidence.state)
            return updates
        self._time += 1
        if (position := self._believed(evidence.state)) is None:
            return []
        updates, target, time, self._time = [], np.array(position, np.float64), self._time, 0.0
        while len(updates) < _MOST_STRIDES:
            self._share, time = score_stride(
                self._tables, self._space.field, tracker, target, time, not updates
            )
            if self._share < 1:  # The stride is under way, so the next step scores it again.
                self._under_way.duration = self._share
                updates.append(self._under_way)
                return updates
            updates.append(_stride(tracker, self._share))
        return [*updates, _resting(tracker)]

    def _end_path(self, tracker: Tracker) -> list[FilterUpdate]:
        """Return the last updates of a path. A stride that is under way is kept as it is."""
        if self._share is None:
            return []
        return [_stride(tracker, self._share), _resting(tracker)] if self._share < 1 else [_resting(tracker)]

    def _believed(self, state: Any) -> Point | None:
        if state is None:
            return None
        is_point = type(state) is tuple and len(state) == self._dimensions  # as an adapter's always is
        position = state if is_point else self._space.point(state)
        if (fault := self._space.fault(position)) is None:
            return position
        self._warn(f"the position {point_name(position)} {fault}. Such positions are skipped")
        return None


def _stride(tracker: Tracker, share: float) -> FilterUpdate:
    """Return the evidence of the latest stride, in arrays that the next stride does not overwrite."""
    return FilterUpdate(tracker.log_likelihoods.copy(), share, tracker.mode_changes.copy())


def _resting(tracker: Tracker) -> FilterUpdate:
    """Return the evidence of standing still. Being provisional, it ends with the stop."""
    odds = tracker.log_rest_odds
    return FilterUpdate(np.zeros(odds.shape), duration=0.0, provisional=True, odds=odds)
