"""A continuous world whose states and goals are points, with or without obstacles."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.jit import kernel
from sips_gym.planning.arrays import Floats, numbers
from sips_gym.planning.spatial.fields import distance_field, measure
from sips_gym.planning.spatial.obstacles import Obstacles, point_name
from sips_gym.planning.spatial.tables import Labels, PointTable, read_columns, read_points, warn_of_degrees
from sips_gym.planning.spatial.vectors import distance
from sips_gym.planning.world import Transition, World
from sips_gym.warning import warn

Point: TypeAlias = tuple[float, ...]
Points: TypeAlias = ArrayLike | Mapping[str, ArrayLike]

_LARGEST = 1e100  # a coordinate whose square is still far from overflow
_OFF_MAP = 1.2  # A position this many times as far from the map's centre as a corner is invalid.
_FAR = 1e5  # With no map, so is one whose distance is this many times the goals' spread.
_LEAST_SPACING = 0.5  # of the goals' spread, as about ten goals in a square have

_FLOAT = np.dtype(np.float64)


class Space(World[Point]):
    """A state is a position, and a goal is a point. How the agent steers is not modelled.

    Args:
        goals: An array of shape (goals, dimensions), a mapping from names to points, or a DataFrame.
        obstacles: What cannot be crossed. With None, the way to a goal is a straight line.
        radius: How near a goal the agent must be for it to hold. Inference does not use it.
        coordinates: Which entries of a goal say where it is, if it has others, such as a heading.

    Attributes:
        vectors: The goals, as an array.
        points: Their positions.
        axis_names: The labels of the positions' coordinates, if the goals had any.
        field: The distances to them, in the form that kernels take.
    """

    is_continuous = True
    is_immutable = True

    def __init__(
        self,
        goals: Points,
        obstacles: Obstacles | None = None,
        radius: float = 0.0,
        coordinates: slice | list[int] = slice(None),
    ) -> None:
        table = _goal_table(goals)
        self.vectors = table.values
        self.points = self.vectors[:, coordinates].copy()
        self.goal_names = table.rows or tuple(f"goal {index}" for index in range(len(self.points)))
        self.axis_names = table.columns and tuple(np.array(table.columns)[coordinates].tolist())
        warn_of_degrees(table.columns)
        self.obstacles = obstacles
        self.radius = radius
        self.description_length, self._shape = self.dimensions, (self.dimensions,)
        self._centre, self._valid_radius = _bounds(self.points, obstacles)
        if obstacles is not None:
            self._check_map(obstacles)
        self.field = distance_field(self.points, obstacles)
        self.points.flags.writeable = self.vectors.flags.writeable = False

    @property
    def dimensions(self) -> int:
        """How many coordinates a position has."""
        return int(self.points.shape[1])

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighbouring goals, or 0 if they all coincide."""
        return goal_spacing(self.points)

    def point(self, position: Any) -> Point:
        """Return a position as a state, or raise if it is not a point in this space."""
        if type(position) is np.ndarray and position.dtype is _FLOAT and position.shape == self._shape:
            return tuple(position.tolist())  # The usual case, which comes at every step.
        if hasattr(position, "items") or np.ma.isMaskedArray(position):
            table = read_points([position], self.axis_names)
            position = position if table is None else table.values
        array = numbers(position)
        if array is None or array.size != self.dimensions:
            raise SipsGymError(
                f"a position must have length {self.dimensions}, as the goals do, but is {position!r:.80}"
            )
        return tuple(array.astype(np.float64, copy=False).ravel().tolist())

    def path(self, positions: Any) -> list[Point | None]:
        """Return the points of a path, with None for each gap. Labelled columns are matched to the goals'."""
        table = read_points(positions, self.axis_names)
        if table is None or table.values.shape[1] != self.dimensions or not len(table.values):
            found = f"is {positions!r:.80}" if table is None else f"has shape {table.values.shape}"
            hint = ". On a line, write each as (x,)" if self.dimensions == 1 else ""
            raise SipsGymError(
                f"the path must be one or more points of {self.dimensions} numbers, as each goal is, "
                f"but {found}{hint}"
            )
        if table.columns != self.axis_names:
            warn_of_degrees(table.columns)
        if table.columns and self.axis_names:
            self._check_columns(table.columns, read_columns(positions))
        rows = zip(table.values.tolist(), table.is_missing, strict=True)
        return [None if is_missing else tuple(point) for point, is_missing in rows]

    def fault(self, position: Point) -> str | None:
        """Return why a position is invalid, as the end of a sentence, or None if it is valid."""
        from_centre = math.dist(position, self._centre)
        if from_centre <= self._valid_radius:
            return None
        if not math.isfinite(from_centre):
            return "is not finite"
        if self.obstacles is None:
            return "is very far from every goal"
        return f"is far outside the map, which runs {self.obstacles.extent}"

    def distances(self, position: Point) -> Floats:
        """Return the length of the shortest way to each goal, or infinity if there is none."""
        distances = np.empty(len(self.points))
        measure(self.field, np.array(position, np.float64), distances)
        return distances

    def describe_goals(self, state: Point) -> Floats:
        """Return where each goal lies from the agent, in units of the map's longest side if there is one."""
        if self.fault(state) is not None:
            return np.zeros(self.points.shape)
        unit = 1.0 if self.obstacles is None else self.obstacles.cell_size * max(self.obstacles.blocked.shape)
        return (self.points - state) / unit

    def transitions(self, state: Point) -> Iterable[Transition]:
        raise SipsGymError(
            "only the agent's position is known here, not what its actions do, so nothing can plan or act. "
            "For that, pass a model as world="
        )

    def is_goal(self, state: Point, goal: int) -> bool:
        return math.dist(state, self.points[goal]) <= self.radius

    def heuristic(self, state: Point, goal: int) -> float:
        return float(self.distances(state)[goal])

    def _check_columns(self, taken: Labels, given: Labels) -> None:
        if taken != self.axis_names:
            both = f"the path's columns are {given}, but the goals' are {self.axis_names}"
            if set(taken) & set(self.axis_names or ()):
                raise SipsGymError(f"{both}. Give them the same labels")
            warn(f"{both}, so they are matched in order")
        elif self.obstacles is not None and taken != tuple(name for name in given if name in taken):
            raise SipsGymError(
                f"the path's columns are {given}, and the goals' are {taken}. Put both in the order of the "
                "map's axes, which have no labels"
            )

    def _check_map(self, obstacles: Obstacles) -> None:
        if obstacles.blocked.ndim != self.dimensions:
            raise SipsGymError(
                f"the obstacles have {obstacles.blocked.ndim} dimensions, but each goal has {self.dimensions}"
            )
        for name, point in zip(self.goal_names, map(tuple, self.points.tolist()), strict=True):
            if (fault := self.fault(point)) is not None:
                raise SipsGymError(f"{name}, at {point_name(point)}, {fault}. Check its cell_size and origin")


def goal_points(goals: Points) -> Floats:
    """Return the goals as a new array of shape (goals, dimensions), or raise."""
    return _goal_table(goals).values


def _goal_table(goals: Points) -> PointTable:
    table = read_points(goals)
    if table is None or not table.values.size:
        raise SipsGymError(
            "goals must be points of one length, such as [(0, 1), (2, 3)], or [(0,), (2,)] on a line, "
            f"not {goals!r:.80}"
        )
    if not np.abs(table.values).max() < _LARGEST:
        raise SipsGymError(f"every goal must be finite, but they are {table.values.tolist()!r:.80}")
    return table._replace(values=np.array(table.values, order="C"))


def goal_spacing(points: Floats) -> float:
    """Return the typical distance from a point to its nearest neighbour, or 0 if they all coincide.

    It is at least a share of their spread, so that it does not depend on how finely they cover a region.
    Lower medians keep a few far points from setting the scale.
    """
    gaps = np.empty(len(points))
    _nearest_others(points.copy(), gaps)
    if (gap := statistics.median_low(gaps.tolist())) == math.inf:
        return 0.0
    centre = np.sort(points, axis=0)[(len(points) - 1) // 2]
    spread = statistics.median_low(math.dist(point, centre) for point in points.tolist())
    return float(max(gap, _LEAST_SPACING * spread))


def _bounds(points: Floats, obstacles: Obstacles | None) -> tuple[Point, float]:
    """Return the centre and the radius of the ball in which positions are valid."""
    if obstacles is not None:
        centre = tuple((np.add(obstacles.origin, obstacles.end) / 2).tolist())
        return centre, _OFF_MAP * math.dist(centre, obstacles.end)
    first, *others = points.tolist()
    spread = max((math.dist(first, other) for other in others), default=0.0)
    return tuple(first), _FAR * spread or _LARGEST


@kernel
def _nearest_others(points: Floats, gaps: Floats) -> None:
    """Fill `gaps` with the distance from each point to the nearest that is somewhere else."""
    for index, point in enumerate(points):
        gaps[index] = math.inf
        for other in points:
            gap = distance(point, other)
            if 0 < gap < gaps[index]:
                gaps[index] = gap
