"""What an agent sees, by MiniGrid's own rules, compiled.

Its view is a square ahead of it, with the agent in the middle of the nearest row. Sight spreads along each
row and on to the next, from every visible cell that is not a wall or a closed door.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.grids.minigrid import codes, poses
from sips_gym.grids.minigrid.compiled import cell_of, direction_of, is_shut
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct

_DIRECTIONS = np.array(poses.DIRECTIONS)


class View(NamedTuple):
    """The size of the grid, MiniGrid's `see_through_walls`, and one user's working memory."""

    width: int
    height: int
    sees_through_walls: bool
    rows: NDArray[np.bool_]  # two rows of the view, so of shape (2, agent_view_size)


@direct
@kernel
def reveal(view: View, cells: bytes, pose: int, known: bytearray) -> None:
    """Copy the visible cells, and what the agent carries, to `known`."""
    known[codes.HANDS] = cells[codes.HANDS]
    visible, beyond, last = view.rows[0], view.rows[1], view.rows.shape[1] - 1
    visible[:] = view.sees_through_walls
    visible[last // 2] = True
    for depth in range(last + 1):
        beyond[:] = view.sees_through_walls
        for column in range(last):
            if visible[column] and _is_transparent(cells[_cell_in_view(view, pose, depth, column)]):
                visible[column + 1] = beyond[column + 1] = beyond[column] = True
        for column in range(last, 0, -1):
            if visible[column] and _is_transparent(cells[_cell_in_view(view, pose, depth, column)]):
                visible[column - 1] = beyond[column - 1] = beyond[column] = True
        for column in range(last + 1):
            if visible[column]:
                cell = _cell_in_view(view, pose, depth, column)
                known[cell] = cells[cell]
        visible, beyond = beyond, visible


@inline
def _cell_in_view(view: View, pose: int, depth: int, column: int) -> int:
    """Return the cell at a place in the view, whose columns count from the left. Off the grid is a wall."""
    dx, dy = _DIRECTIONS[direction_of(pose), 0], _DIRECTIONS[direction_of(pose), 1]
    to_the_right = column - view.rows.shape[1] // 2
    x = cell_of(pose) % view.width + depth * dx - to_the_right * dy
    y = cell_of(pose) // view.width + depth * dy + to_the_right * dx
    return y * view.width + x if 0 <= x < view.width and 0 <= y < view.height else codes.OFF_GRID


@inline
def _is_transparent(code: int) -> bool:
    return code != codes.WALL and not is_shut(code)
