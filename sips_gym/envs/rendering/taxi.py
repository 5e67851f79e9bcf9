"""The picture of Taxi."""

from sips_gym.envs.rendering import palette, sprites
from sips_gym.envs.rendering.canvas import Box, Canvas, Frame, Pixel
from sips_gym.envs.rendering.grid import Grid, cells, places, position
from sips_gym.pddl.syntax import Problem, State


class TaxiPicture:
    """The streets from above. In text, `@` is the taxi and a stand is the first letter of its colour.

    Args:
        problem: A taxi problem whose stands are named by their colours.
    """

    def __init__(self, problem: Problem) -> None:
        self._grid = Grid(*position(problem.initial, "width", "height"), largest_cell=80)
        self._walls = cells(problem.initial, "wall-east-of")
        self._stands = {cell: stand for stand, cell in places(problem.initial, "stand-at").items()}

    def locate(self, state: State) -> Pixel:
        """Return the pixel at the centre of the taxi's cell."""
        return self._grid.centre(position(state))

    def text(self, state: State) -> str:
        symbols = {cell: stand[0] for cell, stand in self._stands.items()} | {position(state): "@"}
        border = f"+{'-' * (2 * self._grid.columns - 1)}+"
        lines = [border]
        for y in range(self._grid.rows):
            row = [(x, y) for x in range(self._grid.columns)]
            street = "".join(symbols.get(cell, ".") + ("|" if cell in self._walls else " ") for cell in row)
            lines.append(f"|{street[:-1]}|")
        waiting = [f"at the {self._stands[cell]} stand" for cell in sorted(cells(state, "passenger-at"))]
        return "\n".join([*lines, border, f"passenger: {', '.join(waiting) or 'aboard'}"])

    def image(self, state: State) -> Frame:
        canvas = Canvas(*self._grid.size, background=palette.SLATE)
        self._draw_streets(canvas)
        size, taxi = self._grid.cell, position(state)
        sprites.taxi(canvas, self.locate(state), size, occupied=("aboard",) in state.atoms)
        for cell in cells(state, "passenger-at"):
            x, y = self._grid.centre(cell)
            centre, scale = ((x + 0.3 * size, y - 0.3 * size), 0.36) if cell == taxi else ((x, y), 0.6)
            canvas.disc(centre, 0.47 * scale * size, palette.WHITE)
            sprites.person(canvas, centre, scale * size, palette.PURPLE)
        return canvas.frame()

    def _draw_streets(self, canvas: Canvas) -> None:
        grid = self._grid
        grid.pave(canvas)
        for cell, stand in self._stands.items():
            hue = palette.HUES[stand]
            canvas.box(grid.box(cell, 0.9), hue, radius=9)
            canvas.box(grid.box(cell, 0.76), palette.blend(hue, palette.WHITE, 0.6), radius=5)
            corner = grid.box(cell, 0.54)
            canvas.text((corner.left, corner.top), stand[0].upper(), 12, face="bold")
        for cell in self._walls:
            _, top, right, bottom = grid.box(cell)
            canvas.box(Box(right - 3, top - 3, right + 3, bottom + 3), palette.SLATE, radius=2)
