"""Smooth shapes and text on top of Pillow, which is imported when the first canvas is made."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sips_gym.envs.rendering import palette

if TYPE_CHECKING:
    from PIL.ImageFont import FreeTypeFont  # type: ignore[import-untyped, unused-ignore]

Frame: TypeAlias = NDArray[np.uint8]
"""An RGB image, of shape (height, width, 3)."""

Pixel: TypeAlias = tuple[float, float]
"""Pixels to the right of the top left corner, and pixels below it."""

Face: TypeAlias = Literal["plain", "bold", "mono"]

_FONT_FILES = {"plain": "DejaVuSans.ttf", "bold": "DejaVuSans-Bold.ttf", "mono": "DejaVuSansMono.ttf"}
_ANCHORS = {"left": "lm", "centre": "mm", "right": "rm"}
# Pillow does not smooth the edges of shapes, so we draw this many times too large and shrink the result.
_ZOOM = 3


class Box(NamedTuple):
    """A rectangle, in pixels."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, centre: Pixel, width: float, height: float) -> Box:
        x, y = centre
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


class Canvas:
    """An image being drawn. An odd width or height is rounded up."""

    def __init__(self, width: int, height: int, background: str = palette.WHITE) -> None:
        from PIL import Image, ImageDraw  # type: ignore[import-untyped, unused-ignore]

        size = _ZOOM * (width + width % 2), _ZOOM * (height + height % 2)
        self._image = Image.new("RGB", size, background)
        self._draw = ImageDraw.Draw(self._image)

    @classmethod
    def over(cls, frame: Frame) -> Canvas:
        """Return a canvas that starts as a copy of a frame."""
        from PIL import Image

        canvas = cls(frame.shape[1], frame.shape[0])
        canvas._image.paste(Image.fromarray(frame.repeat(_ZOOM, axis=0).repeat(_ZOOM, axis=1)))
        return canvas

    def box(self, box: Box, fill: str, *, radius: float = 0, outline: str | None = None) -> None:
        """Draw a rectangle, with corners of the given radius."""
        left, top, right, bottom = (round(_ZOOM * edge) for edge in box)
        # Pillow's corners are inclusive, and old versions fail where two rounded ones meet.
        corners = left, top, max(left, right - 1), max(top, bottom - 1)
        rounding = max(0, min(round(_ZOOM * radius), (right - left) // 2 - 2, (bottom - top) // 2 - 2))
        self._draw.rounded_rectangle(corners, rounding, fill, outline, _ZOOM)

    def disc(self, centre: Pixel, radius: float, fill: str) -> None:
        """Draw a filled circle."""
        self._draw.ellipse([_ZOOM * edge for edge in Box.around(centre, 2 * radius, 2 * radius)], fill)

    def ring(self, centre: Pixel, radius: float, colour: str, width: float) -> None:
        """Draw a circle's outline, inside the given radius."""
        bounds = [_ZOOM * edge for edge in Box.around(centre, 2 * radius, 2 * radius)]
        self._draw.ellipse(bounds, outline=colour, width=max(1, round(_ZOOM * width)))

    def polygon(self, points: Sequence[Pixel], fill: str) -> None:
        """Draw a filled polygon."""
        self._draw.polygon([(_ZOOM * x, _ZOOM * y) for x, y in points], fill)

    def line(self, points: Sequence[Pixel], colour: str, width: float = 1) -> None:
        """Draw a line through the points, with round ends and joints."""
        self._draw.line([(_ZOOM * x, _ZOOM * y) for x, y in points], colour, max(1, round(_ZOOM * width)))
        for point in points:
            self.disc(point, max(0, width - 1 / _ZOOM) / 2, colour)

    def text(
        self,
        at: Pixel,
        text: str,
        size: float,
        colour: str = palette.INK,
        *,
        align: Literal["left", "centre", "right"] = "centre",
        face: Face = "plain",
        room: float | None = None,
    ) -> None:
        """Write one line of plain text, vertically centred on a point and cut to a width of `room`."""
        font = _font(face, max(1, round(_ZOOM * size)))
        while room is not None and len(text) > 1 and font.getlength(text) > _ZOOM * room:
            text = shorten(text, min(len(text) - 1, round(room)) or 1)
        self._draw.text((_ZOOM * at[0], _ZOOM * at[1]), text, colour, font, _ANCHORS[align])

    def frame(self) -> Frame:
        """Return what has been drawn."""
        return np.array(self._image.reduce(_ZOOM), dtype=np.uint8)


def shorten(text: str, length: int) -> str:
    """Cut a text to at most `length` characters.

    >>> shorten("(on a b)", 6)
    '(on a…'
    """
    return text if len(text) <= length else text[: length - 1] + "…"


@functools.cache
def _font(face: Face, size: int) -> FreeTypeFont:
    """Load a font that matplotlib ships, so that pictures look the same on every machine."""
    import matplotlib
    from PIL import ImageFont

    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", _FONT_FILES[face])), size)
