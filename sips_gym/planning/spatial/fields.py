"""The distance from any position to each goal: the straight line, plus the detour around obstacles.

The detour is the difference between two runs of fast marching, one with the obstacles and one without. The
discretisation error is in both and cancels, so distances are exact wherever no obstacle is near the line.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.cache import kept
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Ints, Row
from sips_gym.planning.spatial.marching import march
from sips_gym.planning.spatial.obstacles import Obstacles
from sips_gym.planning.spatial.vectors import distance

_CELLS = 2**14  # A coarse map is subdivided into at most this many cells.
_KEPT_BYTES = 2**25  # the cache of detours, for each map's recent goals

# Agents keep to the middle of a corridor. Routes that hugged its corners would make each junction look like
# evidence. So walls are thickened by the lesser of these shares of a cell and of the map's diagonal.
_CLEARANCE_IN_CELLS = 0.39
_CLEARANCE_IN_DIAGONALS = 0.035


class _FineGrid(NamedTuple):
    """A map, subdivided and with its walls thickened. Its cells are numbered in row-major order."""

    origin: Floats
    cell_size: float
    shape: Row
    offsets: Row  # what a step along each axis adds to a cell's number
    nearest_free: Ints  # for each cell; a free cell is its own


class DistanceField(NamedTuple):
    """The distances to some goals. Nothing in it is ever changed, so envs share it."""

    points: Floats  # (goals, dimensions)
    grid: _FineGrid
    detours: NDArray[np.float32]  # (goals, cells), and empty if there are no obstacles


_NO_GRID = _FineGrid(np.zeros(0), 1.0, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int32))


def distance_field(points: Floats, obstacles: Obstacles | None) -> DistanceField:
    """Return the field for goals at these points. A point in a wall counts as the nearest that is free."""
    if obstacles is None:
        return DistanceField(points.copy(), _NO_GRID, np.zeros((0, 0), np.float32))
    return kept((_Detours, obstacles), lambda: _Detours(obstacles)).field(points)


class _Detours:
    """Computes the detours on one map, and caches them by goal for all envs and episodes."""

    def __init__(self, obstacles: Obstacles) -> None:
        self._grid, self._is_free = _subdivide(obstacles)
        self._unobstructed = march(np.ones_like(self._is_free), (0,) * self._is_free.ndim)
        row_bytes = np.float32().nbytes * self._is_free.size
        self._detours_to = lru_cache(max(_KEPT_BYTES // row_bytes, 1))(self._compute)
        self._table = lru_cache(1)(self._stack)
        self.nbytes = 2 * _KEPT_BYTES + self._unobstructed.nbytes + self._grid.nearest_free.nbytes

    def field(self, points: Floats) -> DistanceField:
        freed = points.copy()
        cells = tuple(_move_to_free(self._grid, point) for point in freed)
        return DistanceField(freed, self._grid, self._table(cells))

    def _stack(self, cells: tuple[int, ...]) -> NDArray[np.float32]:
        return np.stack([self._detours_to(cell) for cell in cells])

    def _compute(self, cell: int) -> NDArray[np.float32]:
        """Return the length of the detour from each cell to this one."""
        shape = self._is_free.shape
        source = np.unravel_index(cell, shape)
        apart = np.ix_(*(np.abs(np.arange(side) - index) for side, index in zip(shape, source, strict=True)))
        detours = march(self._is_free, source) - self._unobstructed[apart]
        return np.asarray(self._grid.cell_size * detours, np.float32).ravel()


def _subdivide(obstacles: Obstacles) -> tuple[_FineGrid, NDArray[np.bool_]]:
    """Return the grid, and which of its cells are free."""
    from scipy import ndimage  # It is slow to import, and most uses have no map.

    blocked = obstacles.blocked
    cuts = max(int((_CELLS / blocked.size) ** (1 / blocked.ndim)), 1)
    clearance = min(_CLEARANCE_IN_CELLS, _CLEARANCE_IN_DIAGONALS * math.hypot(*blocked.shape))
    blocked = np.kron(blocked, np.ones((cuts,) * blocked.ndim, bool))
    blocked = ndimage.maximum_filter(blocked, size=2 * int(clearance * cuts) + 1, mode="constant")
    nearest = ndimage.distance_transform_edt(blocked, return_distances=False, return_indices=True)
    grid = _FineGrid(
        origin=np.array(obstacles.origin),
        cell_size=obstacles.cell_size / cuts,
        shape=np.array(blocked.shape, np.int64),
        offsets=np.array([math.prod(blocked.shape[axis + 1 :]) for axis in range(blocked.ndim)], np.int64),
        nearest_free=np.ravel_multi_index(nearest, blocked.shape).ravel().astype(np.int32),
    )
    return grid, ~blocked


@kernel
def measure(field: DistanceField, position: Floats, distances: Floats) -> None:
    """Fill `distances`, with infinity for unreachable goals. Moves `position` out of any wall."""
    cell = _move_to_free(field.grid, position) if field.detours.size else -1
    for goal, point in enumerate(field.points):
        distances[goal] = distance(position, point)
    if cell >= 0:
        _add_detours(field, cell, position, distances)


@inline
def _add_detours(field: DistanceField, cell: int, position: Floats, distances: Floats) -> None:
    """Add the detours, interpolated along each axis toward the nearer neighbour unless that is a wall."""
    grid, detours = field.grid, field.detours
    for goal in range(len(distances)):
        distances[goal] += detours[goal, cell]
    for axis, side in enumerate(grid.shape):
        index = cell // grid.offsets[axis] % side
        from_centre = (position[axis] - grid.origin[axis]) / grid.cell_size - (index + 0.5)
        direction = 1 if from_centre > 0 else -1
        neighbour = cell + direction * grid.offsets[axis]
        if 0 <= index + direction < side and grid.nearest_free[neighbour] == neighbour:
            for goal in range(len(distances)):
                if distances[goal] < math.inf:
                    distances[goal] += abs(from_centre) * (detours[goal, neighbour] - detours[goal, cell])


@kernel
def _move_to_free(grid: _FineGrid, position: Floats) -> int:
    """Move a position into the nearest free cell, unless it is in one, and return that cell."""
    cell = 0
    for axis, side in enumerate(grid.shape):
        coordinate = (position[axis] - grid.origin[axis]) / grid.cell_size
        cell += grid.offsets[axis] * int(min(max(coordinate, 0.0), side - 1.0))
    cell = grid.nearest_free[cell]
    for axis, side in enumerate(grid.shape):
        low = grid.origin[axis] + grid.cell_size * (cell // grid.offsets[axis] % side)
        position[axis] = min(max(position[axis], low), low + grid.cell_size)
    return int(cell)
