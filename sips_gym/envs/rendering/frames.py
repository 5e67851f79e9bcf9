"""Brings the images that any env renders to one format and one size."""

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Frame
from sips_gym.errors import SipsGymError

_CHANNELS = (1, 3, 4)  # grey, RGB and RGBA
_LARGEST_FRACTION = 1.5  # Resampling takes floats that run from 0 to 1 a little beyond 1.


def as_rgb(image: ArrayLike, name: str = "the env's frame") -> Frame:
    """Return a grey, RGB or RGBA image as a new uint8 RGB one, or raise an error that calls it `name`.

    Alpha is ignored. Floats run from 0 to 1, unless some are too large for that.

    >>> as_rgb([[[1.0, 0.2, 0.0, 1.0]]]).tolist(), as_rgb([[200.0]]).tolist()
    ([[[255, 51, 0]]], [[[200, 200, 200]]])
    """
    pixels = np.asarray(image)
    pixels = pixels[..., None] if pixels.ndim == 2 else pixels
    has_shape = pixels.ndim == 3 and pixels.shape[2] in _CHANNELS and pixels.size
    if not has_shape or pixels.dtype.kind not in "buif":
        raise SipsGymError(f"{name} is not a grey, RGB or RGBA image: render with render_mode='rgb_array'")
    pixels = pixels[..., :3]
    if pixels.dtype != np.uint8:
        values = np.nan_to_num(pixels.astype(np.float64))
        are_fractions = pixels.dtype.kind in "bf" and values.max() <= _LARGEST_FRACTION
        pixels = np.clip(values * 255 if are_fractions else values, 0, 255).round()
    return np.array(np.broadcast_to(pixels, (*pixels.shape[:2], 3)), np.uint8, order="C")


class VideoFrames:
    """Gives images as RGB frames of one size, with even sides, as video needs.

    The first image fixes the size. One of another size is scaled to it, and padded with white.
    """

    def __init__(self) -> None:
        self._size: tuple[int, int] | None = None

    def fit(self, image: ArrayLike) -> Frame:
        """Return the next image as a frame."""
        from PIL import Image, ImageOps  # type: ignore[import-untyped, unused-ignore]

        frame = as_rgb(image)
        # An odd side gains a white line, since scaling by one pixel would blur the image.
        frame = np.pad(frame, [(0, len(frame) % 2), (0, frame.shape[1] % 2), (0, 0)], constant_values=255)
        self._size = self._size or (frame.shape[1], len(frame))
        return np.array(ImageOps.pad(Image.fromarray(frame), self._size, color=palette.WHITE), np.uint8)
