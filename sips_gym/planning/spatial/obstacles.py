"""A map of what cannot be crossed."""

from __future__ import annotations

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.arrays import Floats, numbers

_DIGITS = 9  # enough for a centimetre anywhere on Earth, in metres or in degrees


class Obstacles:
    """A grid of cells, each free or blocked, in any number of dimensions. It never changes.

    Args:
        blocked: `blocked[i, j]` is true if nothing can cross the cell from `origin + (i, j) * cell_size` to
            `origin + (i + 1, j + 1) * cell_size`. So the first index is the first coordinate.
        cell_size: The side of a cell, in the units of the positions.
        origin: The map's lowest corner. The attribute `end` is its highest.

    Example:
        >>> Obstacles([[0, 1, 0], [0, 0, 0]], cell_size=0.5, origin=(-1, 0))
        <Obstacles: 2 by 3 cells, from (-1, 0) to (0, 1.5)>
    """

    def __init__(self, blocked: ArrayLike, cell_size: float = 1.0, origin: ArrayLike = 0.0) -> None:
        cells = numbers(blocked)
        if cells is None or not cells.ndim or not cells.size or not np.isin(cells, (0, 1)).all():
            raise SipsGymError(
                f"obstacles must be an array that is true for each blocked cell, not {blocked!r:.60}"
            )
        if cells.all():
            raise SipsGymError("every cell is blocked: obstacles must be false where the agent can go")
        check_number("cell_size", cell_size, ends="()")
        corner = numbers(origin)
        if corner is None or corner.shape not in ((), (cells.ndim,)) or not np.isfinite(corner).all():
            raise SipsGymError(f"origin must be a point with {cells.ndim} coordinates, not {origin!r}")
        self.blocked = np.array(cells, bool, order="C")
        self.blocked.flags.writeable = False
        self.cell_size = float(cell_size)
        self.origin: tuple[float, ...] = tuple(np.full(cells.ndim, corner, np.float64).tolist())
        self.end = tuple((self.origin + self.cell_size * np.array(cells.shape)).tolist())
        digest = hashlib.sha256(self.blocked.tobytes()).digest()
        self._key = (digest, cells.shape, self.cell_size, self.origin)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Obstacles) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"<Obstacles: {' by '.join(map(str, self.blocked.shape))} cells, {self.extent}>"

    @property
    def extent(self) -> str:
        """The map's corners, in words."""
        return f"from {point_name(self.origin)} to {point_name(self.end)}"


def as_obstacles(obstacles: Obstacles | ArrayLike | None, cell_size: float | None) -> Obstacles | None:
    """Return the map that the arguments of these names describe, if any."""
    if obstacles is not None and not isinstance(obstacles, Obstacles):
        return Obstacles(obstacles, 1.0 if cell_size is None else cell_size)
    if cell_size not in (None, 1.0):
        raise SipsGymError("cell_size goes with an array of obstacles. An Obstacles has its own")
    return obstacles


def are_free(obstacles: Obstacles, points: Floats) -> NDArray[np.bool_]:
    """Tell for each point whether it is on a map and in a free cell."""
    cells = np.floor((points - obstacles.origin) / obstacles.cell_size)
    on_map = np.clip(cells, 0, np.subtract(obstacles.blocked.shape, 1))
    return np.asarray((cells == on_map).all(axis=1) & ~obstacles.blocked[tuple(on_map.astype(np.int64).T)])


def point_name(point: tuple[float, ...]) -> str:
    """Return a point as a person would write it, with the digits to tell it from its neighbours.

    >>> point_name((5412130.25, 0.1 + 0.2, 47.376887))
    '(5412130.25, 0.3, 47.376887)'
    """
    return f"({', '.join(f'{coordinate:.{_DIGITS}g}' for coordinate in point)})"
