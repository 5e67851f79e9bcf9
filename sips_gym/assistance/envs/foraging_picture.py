"""The picture of AssistForaging. lbforaging's own needs a screen."""

from collections.abc import Sequence

from sips_gym.assistance.envs.foraging_field import HELPER, PRINCIPAL, Field
from sips_gym.envs.rendering import palette, sprites
from sips_gym.envs.rendering.canvas import Canvas, Frame
from sips_gym.envs.rendering.grid import Grid
from sips_gym.grids.foraging import Square

_CELL = 22
_PLAYERS = {PRINCIPAL: ("@", palette.INK), HELPER: ("h", palette.PURPLE)}


def field_text(game: Field, foods: Sequence[Square]) -> str:
    """Return the field as text, with the principal as @, the helper as h and each food as its number."""
    signs = {food: str(number + 1)[-1] for number, food in enumerate(foods) if game.field[food]}
    signs |= {game.place_of(player): sign for player, (sign, _) in _PLAYERS.items()}
    rows = ([signs.get((row, column), ".") for column in range(game.cols)] for row in range(game.rows))
    return "\n".join(map(" ".join, rows))


def field_image(game: Field, foods: Sequence[Square]) -> Frame:
    """Return an image, with the principal in black, the helper in pink and the foods numbered."""
    grid = Grid(game.cols, game.rows, _CELL)
    canvas = Canvas(*grid.size)
    grid.pave(canvas)
    for number, food in enumerate(foods):
        centre = grid.centre(food[::-1])
        canvas.disc(centre, 0.46 * grid.cell, palette.GREEN if game.field[food] else palette.SILVER)
        canvas.text(centre, str(number + 1), 0.6 * grid.cell, palette.WHITE, face="bold")
    for player, (_, colour) in _PLAYERS.items():
        sprites.person(canvas, grid.centre(game.place_of(player)[::-1]), 1.3 * grid.cell, colour)
    return canvas.frame()
