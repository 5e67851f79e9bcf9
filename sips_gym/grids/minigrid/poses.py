"""A pose is the agent's cell and direction in one integer. The cell at (x, y) is number `width * y + x`."""

from collections.abc import Sequence

DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))
"""The step (dx, dy) in each direction: east, south, west and north, as MiniGrid numbers them."""


def pose_of(cell: int, direction: int) -> int:
    """Return the pose in a cell. The direction is taken modulo 4."""
    return 4 * cell + (direction & 3)


def cell_of(pose: int) -> int:
    """Return the cell that the agent stands in."""
    return pose >> 2


def direction_of(pose: int) -> int:
    """Return the direction that the agent faces."""
    return pose & 3


def turned(pose: int, right_turns: int) -> int:
    """Return a pose after some quarter turns, which are to the left if negative."""
    return (pose & ~3) + ((pose + right_turns) & 3)


def cell_at(position: Sequence[int], width: int) -> int:
    """Return the cell at (x, y)."""
    return width * int(position[1]) + int(position[0])


def position_of(cell: int, width: int) -> tuple[int, int]:
    """Return a cell's (x, y)."""
    return cell % width, cell // width
