"""The observer of an agent that moves toward one of several points."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from sips_gym.errors import SipsGymError, SipsGymWarning, check_number
from sips_gym.inference.observer import Observer
from sips_gym.inference.spatial.forward import Belief, Model, advance, marginalise
from sips_gym.inference.spatial.movers import mode_table
from sips_gym.inference.spatial.obstacles import point_name
from sips_gym.inference.spatial.space import Point, Space
from sips_gym.inference.spatial.strides import Smoother, Stride, StrideCutter
from sips_gym.planning.world import Floats, World

_MODES = mode_table()
_LEAST_DISTANCE = 0.1  # of the goals' spacing; it keeps strides from shrinking to nothing at a goal
_MOST_STRIDES = 200  # in one step; anything longer is a jump
_LOG_SECTORS = math.log(72)  # `log_probability` is that of a heading to within 5 degrees


@dataclass(frozen=True, kw_only=True)
class SpatialSIPS:
    """The settings of the observer of points. The defaults are those of `observer="sips"` with `position=`.

    Attributes:
        stride: The ground that counts as one piece of evidence, as a share of the goals' typical distance
            from the agent. With shorter strides the observer makes up its mind sooner.
        goal_switch: The probability, at each stride, that the agent draws its goal and kind anew.
    """

    stride: float = 0.12
    goal_switch: float = 0.01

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

    def __init__(self, world: Space, prior: Floats, settings: SpatialSIPS) -> None:
        super().__init__(world, prior)
        self._settings = settings
        self._has_warned = False
        self.reset(None)

    def reset(self, state: Any) -> None:
        weights = _MODES["prior"][:, :, None] * self.prior
        self._settled = Belief(weights, np.zeros(len(self.prior)), np.zeros(len(self.prior)))
        self._current = Belief(*(array.copy() for array in self._settled))
        self._posterior = self.prior.copy()
        self._kind_posterior: Floats = weights.sum(axis=(1, 2))
        self._no_goal_probability = float(weights[~_MODES["has_goal"]].sum())
        self.log_probability = 0.0
        self._start(self._believed(state))

    def update(self, action: int | None, state: Any) -> None:
        self._time += 1
        self.log_probability = 0.0
        if (position := self._believed(state)) is None:
            return
        if self._cutter is None:
            self._start(position)
        else:
            self._follow(self._cutter, self._smoother.smooth(position, self._cutter.length))

    def intervene(self, state: Any) -> None:
        self._settled.weights[...] = self._current.weights
        self._start(self._believed(state))

    @property
    def posterior(self) -> Floats:
        return self._posterior.copy()

    @property
    def kind_posterior(self) -> Floats:
        return self._kind_posterior.copy()

    @property
    def no_goal_probability(self) -> float:
        return self._no_goal_probability

    def _believed(self, state: Any) -> Point | None:
        if state is None:
            return None
        position = self.world.point(state)
        if (fault := self.world.fault(position)) is None:
            return position
        if not self._has_warned:
            self._has_warned = True
            message = f"the position {point_name(position)} {fault}. Such positions are skipped"
            warnings.warn(message, SipsGymWarning, stacklevel=2)
        return None

    def _start(self, position: Point | None) -> None:
        """Begin a path, unless there is no position yet, or nothing to take a scale from."""
        self._cutter: StrideCutter | None = None
        self._time = 0.0  # since the last position
        self._pending = 0.0  # the log probability of the stride under way
        if position is None:
            return
        if spacing := self.world.spacing or math.dist(position, self.world.points[0]):
            self._model = Model(_MODES, self.prior, float(self._settings.goal_switch), spacing)
            self.world.measure(position, self._settled.distances)
            self._smoother = Smoother(position)
            self._cutter = StrideCutter(position, self._stride_length())

    def _follow(self, cutter: StrideCutter, position: Point) -> None:
        """Settle each stride that ends on the way to a position, and then weigh the one under way."""
        log_probability = -self._pending
        for _ in range(_MOST_STRIDES):
            stride, self._time = cutter.cut(position, self._time)
            self._pending = self._advance(stride, cutter.position)
            log_probability += self._pending
            if stride.share < 1:
                break
            self._settled, self._current = self._current, self._settled
            cutter.length = self._stride_length()
        else:
            self._current.weights[...] = self._settled.weights
            self._start(position)
        self.log_probability = min(log_probability, 0.0)  # It is positive if a move is taken back.
        self._no_goal_probability = marginalise(
            self._model, self._current, stride.slowness, self._posterior, self._kind_posterior
        )

    def _advance(self, stride: Stride, end: Point) -> float:
        self.world.measure(end, self._current.distances)
        likelihood = advance(self._model, stride, self._settled, self._current)
        return math.log(likelihood) - stride.share * _LOG_SECTORS

    def _stride_length(self) -> float:
        """Return a share of the geometric mean distance, so that strides shorten among close goals."""
        spacing = self._model.spacing
        reachable = [distance for distance in self._settled.distances.tolist() if distance < math.inf]
        logs = [math.log(distance + _LEAST_DISTANCE * spacing) for distance in reachable or [spacing]]
        return self._settings.stride * math.exp(sum(logs) / len(logs))
