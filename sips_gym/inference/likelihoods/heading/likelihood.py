"""The observer of an agent that moves toward one of several points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from sips_gym.agents.movers import mode_table
from sips_gym.errors import SipsGymError, check_number
from sips_gym.inference.evidence import SeenAction
from sips_gym.inference.likelihoods.heading.following import Follower, begin, follow
from sips_gym.inference.likelihoods.heading.forward import Belief, Model
from sips_gym.inference.likelihoods.heading.strides import Trail
from sips_gym.inference.observer import Observer
from sips_gym.planning.spatial.obstacles import point_name
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.planning.world import Floats, World
from sips_gym.warning import WarnOnce

_MODES = mode_table()
_KIND_PRIOR = _MODES["prior"].sum(axis=1)
_NO_GOAL_PRIOR = float(_MODES["prior"][~_MODES["has_goal"]].sum())


@dataclass(frozen=True, kw_only=True)
class SpatialSIPS:
    """The settings of the observer of points. The defaults are those of `observer="sips"` with `position=`.

    Attributes:
        stride: The ground that counts as one piece of evidence, as a share of the goals' typical distance
            from the agent. With shorter strides the observer makes up its mind sooner.
        goal_switch: The probability, at each stride, that the agent draws its goal and kind anew.
    """

    stride: float = 0.12
    goal_switch: float = 0.007

    def __post_init__(self) -> None:
        check_number("stride", self.stride, 0.001, 1)
        check_number("goal_switch", self.goal_switch, 0, 1)

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> SpatialFilter:
        if not world.is_continuous:
            raise SipsGymError("SpatialSIPS watches a position: pass position=, and points as goals")
        return SpatialFilter(cast(Space, world), prior, self)


class SpatialFilter(Observer):
    """Cuts the path into strides, and sums exactly over goals, kinds of agent and detours. Nothing is random.

    It ignores actions. A position that cannot be believed is skipped, with a warning the first time.
    """

    world: Space
    _follower: Follower
    _time: float  # since the last position
    _under_way: float  # the log probability of the stride that has not ended

    def __init__(self, world: Space, prior: Floats, settings: SpatialSIPS) -> None:
        super().__init__(world, np.array(prior, np.float64))  # Kernels take no other kind of array.
        self._settings = settings
        self._dimensions = world.dimensions
        self._warn = WarnOnce()
        self.reset(None)

    def reset(self, state: Any) -> None:
        goals = len(self.prior)
        self._belief = Belief(_MODES["prior"][:, :, None] * self.prior, np.zeros(goals), np.zeros(goals))
        self._goals: Floats = self.prior.copy()
        self._kinds: Floats = _KIND_PRIOR.copy()
        self._no_goal_probability = _NO_GOAL_PRIOR
        self.log_probability = 0.0
        self._start(self._believed(state))

    def update(self, action: SeenAction, state: Any) -> None:
        self._time += 1
        self.log_probability = 0.0
        if (position := self._believed(state)) is None:
            return
        if self._model is None:
            self._start(position)
            return
        ended, under_way, self._no_goal_probability = follow(
            self._model, self.world.field, self._follower, np.array(position, np.float64), self._time
        )
        self.log_probability = min(ended + under_way - self._under_way, 0.0)  # A move can be taken back.
        self._time, self._under_way = 0.0, under_way

    def intervene(self, state: Any) -> None:
        self._start(self._believed(state))

    @property
    def posterior(self) -> Floats:
        return self._goals.copy()

    @property
    def kind_posterior(self) -> Floats:
        return self._kinds.copy()

    @property
    def no_goal_probability(self) -> float:
        return self._no_goal_probability

    def _believed(self, state: Any) -> Point | None:
        if state is None:
            return None
        is_point = type(state) is tuple and len(state) == self._dimensions  # as an adapter's always is
        position = state if is_point else self.world.point(state)
        if (fault := self.world.fault(position)) is None:
            return position
        self._warn(f"the position {point_name(position)} {fault}. Such positions are skipped")
        return None

    def _start(self, position: Point | None) -> None:
        """Begin a path, unless there is no position yet, or nothing to take a scale from."""
        self._model: Model | None = None
        self._time = self._under_way = 0.0
        if position is None:
            return
        if spacing := self.world.spacing or math.dist(position, self.world.points[0]):
            stride, goal_switch = float(self._settings.stride), float(self._settings.goal_switch)
            self._model = Model(_MODES, self.prior, stride, goal_switch, spacing)
            settled = Belief(*(array.copy() for array in self._belief))
            trail, scratch = Trail.starting_at(position), np.array(position, np.float64)
            self._follower = Follower(trail, settled, self._belief, self._goals, self._kinds, scratch)
            begin(self._model, self.world.field, self._follower)
