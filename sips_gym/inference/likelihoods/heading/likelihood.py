"""The likelihood of a path, for an agent that moves toward one of several points."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np

from sips_gym.agents.movers import MoverModel
from sips_gym.agents.start_prior import StartPrior
from sips_gym.errors import SipsGymError, check_number
from sips_gym.inference.evidence import Evidence
from sips_gym.inference.filter import GoalFilter, StepLikelihood
from sips_gym.inference.forward import Belief, FilterUpdate, Modes
from sips_gym.inference.likelihoods.heading.phases import MoverTables, compile_movers
from sips_gym.inference.likelihoods.heading.scoring import StrideScores, score_stride
from sips_gym.inference.likelihoods.heading.track import Track
from sips_gym.inference.saved import savable
from sips_gym.inference.settings import FilterSettings
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.routes import route
from sips_gym.planning.spatial.space import Space
from sips_gym.planning.world import Transition, World

_score_stride = direct(score_stride)


@savable
@dataclass(frozen=True, kw_only=True)
class SpatialSIPS(FilterSettings):
    """The settings of the observer of points. The defaults are those of `observer="sips"` with `position=`.

    Attributes:
        stride: The ground that counts as one piece of evidence, as a share of the goals' typical distance
            from the agent. With shorter strides the observer makes up its mind sooner.
        goal_switch: The probability, at each stride, that the agent draws its goal and kind anew. With 0
            it never changes its goal, so it has no second thoughts either.
        agent: The population of moving agents. `fit_observer` adjusts it.
        start_prior: Which goals are likely from which starts. `fit_observer` learns it.
    """

    stride: float = 0.1
    goal_switch: float = 0.003
    agent: MoverModel = field(default=MoverModel(), repr=False)
    start_prior: StartPrior = field(default=StartPrior(), repr=False)

    fit_ranges: ClassVar = {"goal_switch": (0.003, 0.9)}  # Any agent may change its mind.

    def __post_init__(self) -> None:
        check_number("stride", self.stride, 0.001, 1)
        check_number("goal_switch", self.goal_switch, 0, 1)
        for name, expected in {"agent": MoverModel, "start_prior": StartPrior}.items():
            if not isinstance(given := getattr(self, name), expected):
                raise SipsGymError(f"{name} must be that of another SpatialSIPS, not {given!r:.80}")

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> GoalFilter:
        if not world.is_continuous:
            raise SipsGymError("SpatialSIPS watches a position: pass position=, and points as goals")
        space = cast(Space, world)
        likelihood = HeadingLikelihood(space, Track(space, self.stride), self.start_prior, *self._compiled)
        return GoalFilter(world, prior, likelihood)

    @cached_property
    def _compiled(self) -> tuple[Modes, MoverTables]:
        return compile_movers(self.agent, self.goal_switch)


class HeadingLikelihood(StepLikelihood):
    """Scores each stride of the path. A stride is the filter's unit of time, and actions are ignored."""

    max_log_probability = 0.0  # A step can take back part of the stride under way.

    def __init__(
        self, space: Space, track: Track, start_prior: StartPrior, modes: Modes, tables: MoverTables
    ) -> None:
        self._space, self._track, self._start_prior = space, track, start_prior
        self.modes, self._tables = modes, tables
        self._goals = len(space.points)
        # Most steps end no stride, so the arrays of the one under way are used again.
        self._scores = scores = StrideScores.empty(tables, self._goals)
        self._under_way = _update(scores, 0.0, provisional=True)
        self.reset(None)

    def reset(self, state: Any) -> None:
        self._track.reset(state)
        self._lures = np.full(self._scores.lures.shape, 1 / self._goals)

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        pieces, lures, updates = self._track.observe(evidence), self._lures, []
        for piece in pieces:
            is_last_shown = piece.provisional and piece is pieces[-1]
            scores = self._scores if is_last_shown else StrideScores.empty(self._tables, self._goals)
            share = _score_stride(self._tables, piece.stride, piece.bearings, lures, scores)
            lures = scores.lures
            if not piece.provisional:
                self._lures = lures
            if piece.start is not None and self._start_prior.trips:
                scores.odds[:] *= self._start_prior.odds(
                    piece.start, self._space.points, self._space.axis_names or ()
                )
            if is_last_shown and share < 1:
                self._under_way.duration = share
                updates.append(self._under_way)
            else:
                updates.append(_update(scores, share, piece.provisional))
        return updates

    def predicted_plans(self, belief: Belief, goals: list[int]) -> dict[int, list[Transition]]:
        if (position := self._track.position) is None:
            return {}
        return {goal: route(self._space, position, goal) for goal in goals}


def _update(scores: StrideScores, share: float, provisional: bool) -> FilterUpdate:
    odds, later_switches = (scores.odds, scores.later_switches) if share < 1 else (None, None)
    return FilterUpdate(scores.log_likelihood, share, scores.mode_changes, provisional, odds, later_switches)
