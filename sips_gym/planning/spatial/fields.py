"""The distance from any position to each goal: the straight line, plus the detour around obstacles.

The detour is the difference between two runs of fast marching, one with the obstacles and one without. The
discretisation error is in both and cancels, so distances are exact wherever no obstacle is near the line.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from sips_gym import cache
from sips_gym.errors import SipsGymError
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.grid import NO_CELLS, Cells, FineGrid, count_cells, move_to_free
from sips_gym.planning.spatial.marching import march
from sips_gym.planning.spatial.obstacles import Obstacles
from sips_gym.planning.spatial.vectors import distance

_Detours = NDArray[np.float32]

_BYTES_PER_DETOUR = np.float32().nbytes
_WORKING_BYTES_PER_CELL = 60  # at the peak of a march, with the grid and the unobstructed distances
_KEPT_BYTES = 2**25  # for each map's recent goals, beyond its present ones


class DistanceField(NamedTuple):
    """The distances to some goals. Nothing in it is ever changed, so envs share it."""

    points: Floats  # (goals, dimensions)
    cells: Cells
    detours: _Detours  # (goals, cells), and empty if there are no obstacles


def distance_field(points: Floats, obstacles: Obstacles | None) -> DistanceField:
    """Return the field for goals at these points, or raise if it would not fit in the memory budget."""
    if obstacles is None:
        return DistanceField(points.copy(), NO_CELLS, np.zeros((0, 0), np.float32))
    _check_size(obstacles, len(points))
    return cache.kept((_MapFields, obstacles), lambda: _MapFields(obstacles)).field(points)


def _check_size(obstacles: Obstacles, goals: int) -> None:
    needed = count_cells(obstacles) * (_WORKING_BYTES_PER_CELL + goals * _BYTES_PER_DETOUR)
    if needed > cache.budget():
        raise SipsGymError(
            f"the distances to {goals:,} goals on a map of {obstacles.blocked.size:,} cells need "
            f"{needed / 1e6:,.0f} MB, but the budget is {cache.budget() / 1e6:,.0f} MB. Use larger cells or "
            "fewer goals, or raise SIPS_GYM_MEMORY_MB"
        )


class _MapFields:
    """Computes the detours on one map, and caches them by goal for all envs and episodes."""

    def __init__(self, obstacles: Obstacles) -> None:
        self._grid = FineGrid(obstacles)
        is_free = self._grid.is_free
        self._unobstructed = march(np.ones_like(is_free), (0,) * is_free.ndim)
        self._recent = LRUCache[int, _Detours](max(_KEPT_BYTES // (_BYTES_PER_DETOUR * is_free.size), 1))
        self._goals: Sequence[int] = ()  # the cells of the latest goals, whose detours are in `_table`
        self._table: _Detours = np.zeros((0, is_free.size), np.float32)
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        grid_bytes = self._unobstructed.nbytes + self._grid.cells.nearest_free.nbytes
        return grid_bytes + _KEPT_BYTES + max(self._table.nbytes, _KEPT_BYTES)

    def field(self, points: Floats) -> DistanceField:
        placed = points.copy()
        goals = [self._grid.place_goal(point) for point in placed]
        with self._lock:
            if goals != self._goals:
                self._goals, self._table = goals, self._table_for(goals)
            return DistanceField(placed, self._grid.cells, self._table)

    def _table_for(self, goals: Sequence[int]) -> _Detours:
        present = dict(zip(self._goals, self._table, strict=True))
        table = np.empty((len(goals), self._grid.is_free.size), np.float32)
        for row, cell in zip(table, goals, strict=True):
            if cell not in present and cell not in self._recent:
                self._recent[cell] = self._detours_to(cell)
            row[:] = present[cell] if cell in present else self._recent[cell]
        return table

    def _detours_to(self, cell: int) -> _Detours:
        """Return the length of the detour from each cell to this one, less its depth in any wall."""
        is_open, doorways = self._grid.is_free.copy(), self._grid.doorways(cell)
        for doorway in doorways:
            is_open.flat[doorway] = True
        source = np.unravel_index(cell, is_open.shape)
        apart = np.ix_(
            *(np.abs(np.arange(side) - at) for side, at in zip(is_open.shape, source, strict=True))
        )
        detours = march(is_open, source) - self._unobstructed[apart] - min(map(len, doorways), default=0)
        return np.asarray(self._grid.cells.size * detours, np.float32).ravel()


@kernel
def measure(field: DistanceField, position: Floats, distances: Floats) -> None:
    """Fill `distances`, with infinity for unreachable goals. Moves `position` out of any wall."""
    cell = move_to_free(field.cells, position) if field.detours.size else -1
    for goal, point in enumerate(field.points):
        distances[goal] = distance(position, point)
    if cell >= 0:
        _add_detours(field, cell, position, distances)


@inline
def _add_detours(field: DistanceField, cell: int, position: Floats, distances: Floats) -> None:
    """Add the detours, interpolated along each axis toward the nearer neighbour unless that is a wall."""
    cells, detours = field.cells, field.detours
    for goal in range(len(distances)):
        distances[goal] += detours[goal, cell]
    for axis, side in enumerate(cells.shape):
        index = cell // cells.offsets[axis] % side
        from_centre = (position[axis] - cells.origin[axis]) / cells.size - (index + 0.5)
        direction = 1 if from_centre > 0 else -1
        neighbour = cell + direction * cells.offsets[axis]
        if 0 <= index + direction < side and cells.nearest_free[neighbour] == neighbour:
            for goal in range(len(distances)):
                if distances[goal] < math.inf:
                    distances[goal] += abs(from_centre) * (detours[goal, neighbour] - detours[goal, cell])
    for goal in range(len(distances)):
        distances[goal] = max(distances[goal], 0.0)  # Rounding can make a wall's depth too much to take off.
