"""The small figures on maps. Each is drawn about a centre, to fit a square of the given size."""

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Box, Canvas, Pixel


def _at(centre: Pixel, size: float, offset: Pixel) -> Pixel:
    """Return the pixel at an offset from the centre, which is given in shares of the size."""
    return centre[0] + size * offset[0], centre[1] + size * offset[1]


def _scaled(centre: Pixel, size: float, *offsets: Pixel) -> list[Pixel]:
    return [_at(centre, size, offset) for offset in offsets]


def _box(centre: Pixel, size: float, top_left: Pixel, bottom_right: Pixel) -> Box:
    return Box(*_at(centre, size, top_left), *_at(centre, size, bottom_right))


def gem(canvas: Canvas, centre: Pixel, size: float, colour: str) -> None:
    """Draw a cut gem."""
    outline = _scaled(centre, size, (-0.2, -0.27), (0.2, -0.27), (0.35, -0.07), (0, 0.33), (-0.35, -0.07))
    top_left, top_right, right, tip, left = outline
    inner_left, inner_right = _scaled(centre, size, (-0.13, -0.07), (0.13, -0.07))
    canvas.polygon(outline, colour)
    canvas.polygon([top_left, top_right, right, left], palette.blend(colour, palette.WHITE, 0.2))
    crown = [inner_left, _at(centre, size, (0, -0.27)), inner_right]
    canvas.polygon(crown, palette.blend(colour, palette.WHITE, 0.55))
    canvas.polygon([inner_right, right, tip], palette.blend(colour, palette.INK, 0.2))
    canvas.line([*outline, top_left], palette.blend(colour, palette.INK, 0.6), 0.03 * size)


def key(canvas: Canvas, centre: Pixel, size: float) -> None:
    """Draw a key."""
    canvas.ring(_at(centre, size, (-0.2, 0)), 0.17 * size, palette.BRASS, 0.08 * size)
    canvas.line(_scaled(centre, size, (-0.05, 0), (0.32, 0), (0.32, 0.14)), palette.BRASS, 0.08 * size)
    canvas.line(_scaled(centre, size, (0.17, 0), (0.17, 0.11)), palette.BRASS, 0.08 * size)


def door(canvas: Canvas, centre: Pixel, size: float) -> None:
    """Draw a locked door."""
    canvas.box(Box.around(centre, size, size), palette.BRASS)
    canvas.box(Box.around(centre, 0.86 * size, 0.86 * size), palette.WOOD, radius=0.04 * size)
    canvas.disc(_at(centre, size, (0, -0.08)), 0.11 * size, palette.INK)
    canvas.polygon(_scaled(centre, size, (0, -0.16), (0.1, 0.21), (-0.1, 0.21)), palette.INK)


def person(canvas: Canvas, centre: Pixel, size: float, colour: str) -> None:
    """Draw a head and shoulders."""
    canvas.disc(_at(centre, size, (0, -0.18)), 0.15 * size, colour)
    canvas.box(_box(centre, size, (-0.25, 0.01), (0.25, 0.33)), colour, radius=0.15 * size)
    canvas.box(_box(centre, size, (-0.25, 0.18), (0.25, 0.33)), colour, radius=0.03 * size)


def taxi(canvas: Canvas, centre: Pixel, size: float, *, occupied: bool) -> None:
    """Draw a taxi from the side, with or without a passenger in its window."""
    canvas.box(_box(centre, size, (-0.08, -0.32), (0.08, -0.22)), palette.ORANGE, radius=0.02 * size)
    cabin = _scaled(centre, size, (-0.29, 0), (-0.19, -0.25), (0.18, -0.25), (0.3, 0))
    canvas.polygon(cabin, palette.INK)
    window = _scaled(centre, size, (-0.225, -0.02), (-0.155, -0.205), (0.15, -0.205), (0.235, -0.02))
    canvas.polygon(window, palette.WHITE)
    if occupied:
        person(canvas, _at(centre, size, (0, -0.05)), 0.42 * size, palette.PURPLE)
    canvas.box(_box(centre, size, (-0.4, -0.02), (0.4, 0.2)), palette.INK, radius=0.07 * size)
    canvas.box(_box(centre, size, (-0.32, 0.035), (0.32, 0.08)), palette.ORANGE)
    for wheel in _scaled(centre, size, (-0.22, 0.21), (0.22, 0.21)):
        canvas.disc(wheel, 0.095 * size, palette.INK)
        canvas.disc(wheel, 0.04 * size, palette.MIST)
