"""A map as a fine grid, on which distances are measured."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Ints, Row
from sips_gym.planning.spatial.obstacles import Obstacles

_CELLS = 2**14  # A coarse map is subdivided into at most this many cells.

# Agents keep to the middle of a corridor. Routes that hugged its corners would make each junction look like
# evidence. So walls are thickened by the lesser of these shares of a cell and of the map's diagonal.
_CLEARANCE_IN_CELLS = 0.39
_CLEARANCE_IN_DIAGONALS = 0.035

_DEEPEST_SIDE = 2.5
"""A goal in a thick wall is reached from the sides that are at most this many times as far as the nearest."""


class Cells(NamedTuple):
    """A `FineGrid` as kernels take it. Its cells are numbered in row-major order."""

    origin: Floats
    size: float
    shape: Row
    offsets: Row  # what a step along each axis adds to a cell's number
    nearest_free: Ints  # for each cell; a free cell is its own


NO_CELLS = Cells(np.zeros(0), 1.0, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int32))


class FineGrid:
    """A map, subdivided and with its walls thickened.

    Attributes:
        is_free: For each cell.
        cells: The same, as kernels take it.
    """

    def __init__(self, obstacles: Obstacles) -> None:
        from scipy import ndimage  # It is slow to import, and most uses have no map.

        self._blocked, self._cuts = obstacles.blocked, _cuts(obstacles)
        clearance = min(_CLEARANCE_IN_CELLS, _CLEARANCE_IN_DIAGONALS * math.hypot(*self._blocked.shape))
        self._clearance = int(clearance * self._cuts)
        blocked = np.kron(self._blocked, np.ones((self._cuts,) * self._blocked.ndim, bool))
        blocked = ndimage.maximum_filter(blocked, size=2 * self._clearance + 1, mode="constant")
        nearest = ndimage.distance_transform_edt(blocked, return_distances=False, return_indices=True)
        self.is_free: NDArray[np.bool_] = ~blocked
        self.cells = Cells(
            origin=np.array(obstacles.origin),
            size=obstacles.cell_size / self._cuts,
            shape=np.array(blocked.shape, np.int64),
            offsets=np.array([math.prod(blocked.shape[a + 1 :]) for a in range(blocked.ndim)], np.int64),
            nearest_free=np.ravel_multi_index(nearest, blocked.shape).ravel().astype(np.int32),
        )

    def place_goal(self, point: Floats) -> int:
        """Return a goal's cell. One in a wall that no doorway leads to is moved, in place, to a free cell."""
        cell = cell_at(self.cells, point)
        return cell if self.doorways(cell) else move_to_free(self.cells, point)

    def doorways(self, cell: int) -> list[Row]:
        """Return the straight runs of blocked cells through which a goal in a wall is reached.

        There is one for each side of the wall, except that a goal on one face of a thick wall, like a door
        of a building, is not reached through it.
        """
        shape, is_free = self.is_free.shape, self.is_free.ravel()
        index = np.array(np.unravel_index(cell, shape))
        if not self._blocked[tuple(index // self._cuts)]:
            return []
        least_depth = (
            math.dist(index, np.unravel_index(self.cells.nearest_free[cell], shape)) - self._clearance
        )
        one_cell_deeper = least_depth + self._cuts - 2  # less the rounding of both depths
        limit = self._clearance + max(_DEEPEST_SIDE * least_depth, one_cell_deeper)
        rays = [
            cell + direction * offset * np.arange(side - place if direction > 0 else place + 1)
            for place, side, offset in zip(index, shape, self.cells.offsets, strict=True)
            for direction in (-1, 1)
        ]
        return [ray[:depth] for ray in rays if 0 < (depth := is_free[ray].argmax()) <= limit]


def count_cells(obstacles: Obstacles) -> int:
    """Return the size of a map's fine grid, without making it."""
    return int(obstacles.blocked.size * _cuts(obstacles) ** obstacles.blocked.ndim)


def _cuts(obstacles: Obstacles) -> int:
    return max(int((_CELLS / obstacles.blocked.size) ** (1 / obstacles.blocked.ndim)), 1)


@inline
def cell_at(cells: Cells, position: Floats) -> int:
    """Return the cell that a position is in, or the nearest if it is off the map."""
    cell = 0
    for axis, side in enumerate(cells.shape):
        coordinate = (position[axis] - cells.origin[axis]) / cells.size
        cell += cells.offsets[axis] * int(min(max(coordinate, 0.0), side - 1.0))
    return int(cell)


@kernel
def move_to_free(cells: Cells, position: Floats) -> int:
    """Move a position into the nearest free cell, unless it is in one, and return that cell."""
    cell = cells.nearest_free[cell_at(cells, position)]
    for axis, side in enumerate(cells.shape):
        low = cells.origin[axis] + cells.size * (cell // cells.offsets[axis] % side)
        position[axis] = min(max(position[axis], low), low + cells.size)
    return int(cell)
