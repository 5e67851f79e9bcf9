"""What the pictures of grid domains share."""

from typing import TypeAlias

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Box, Canvas, Pixel
from sips_gym.pddl.syntax import State

Cell: TypeAlias = tuple[int, int]
"""A column and a row, counted from 0 at the top left."""


class Grid:
    """Maps the cells of a grid to pixels.

    Attributes:
        cell: The side of a cell, in pixels. Large grids have smaller cells.
        bounds: The pixels that the cells cover.
        size: The width and height in pixels, with a margin all round.
    """

    MARGIN = 8

    def __init__(self, columns: int, rows: int, largest_cell: int) -> None:
        self.columns, self.rows = columns, rows
        self.cell = max(12, min(largest_cell, 720 // max(self.columns, self.rows)))
        right, bottom = self.MARGIN + self.columns * self.cell, self.MARGIN + self.rows * self.cell
        self.bounds = Box(self.MARGIN, self.MARGIN, right, bottom)
        self.size = right + self.MARGIN, bottom + self.MARGIN

    def centre(self, cell: Cell) -> Pixel:
        """Return the pixel at the centre of a cell."""
        return self.MARGIN + (cell[0] + 0.5) * self.cell, self.MARGIN + (cell[1] + 0.5) * self.cell

    def box(self, cell: Cell, share: float = 1.0) -> Box:
        """Return a square in the middle of a cell, with this share of its side."""
        return Box.around(self.centre(cell), share * self.cell, share * self.cell)

    def pave(self, canvas: Canvas) -> None:
        """Draw every cell as an empty tile."""
        canvas.box(self.bounds, palette.MIST)
        for x in range(self.columns):
            for y in range(self.rows):
                canvas.box(self.box((x, y), 1 - 1 / self.cell), palette.PAPER)


def position(state: State, x: str = "x", y: str = "y") -> Cell:
    """Return the cell that two fluents give."""
    return int(state.values[(x,)]), int(state.values[(y,)])


def cells(state: State, predicate: str) -> set[Cell]:
    """Return the cells of the atoms like `(predicate x y)`."""
    return {(int(atom[1]), int(atom[2])) for atom in state.atoms if atom[0] == predicate}


def places(state: State, predicate: str) -> dict[str, Cell]:
    """Return each thing's cell, from the atoms like `(predicate thing x y)`, in order of name."""
    atoms = sorted(atom for atom in state.atoms if atom[0] == predicate)
    return {str(thing): (int(x), int(y)) for _, thing, x, y in atoms}
