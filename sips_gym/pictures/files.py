"""Writes pictures to files. Each is encoded in full before its file is touched."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.envs.rendering.frames import as_rgb
from sips_gym.errors import SipsGymError, check_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = (".png", ".pdf", ".svg")
_PALETTE_SAMPLES = 16  # The GIF's colours are chosen from this many frames, since using all would be slow.


def save_gif(frames: Iterable[ArrayLike], path: str | os.PathLike[str], fps: float = 4) -> None:
    """Write frames, such as those that `env.render()` returns, as a GIF that loops.

    Args:
        frames: Grey, RGB or RGBA images of one size, as integers up to 255 or floats up to 1.
        path: The file to write. It is replaced if it exists.
        fps: Frames a second, up to the 50 that GIF players can show.
    """
    from PIL import Image  # type: ignore[import-untyped, unused-ignore]

    check_number("fps", fps, 0.01, 50)
    arrays = [as_rgb(frame, f"frame {number}") for number, frame in enumerate(frames)]
    if not arrays:
        raise SipsGymError("a GIF needs at least one frame")
    for number, array in enumerate(arrays):
        if array.shape != arrays[0].shape:
            raise SipsGymError(f"frame {number} has shape {array.shape}, but frame 0 has {arrays[0].shape}")
    # With one palette and no dithering, unchanged regions do not flicker and are stored only once.
    samples = np.unique(np.linspace(0, len(arrays) - 1, _PALETTE_SAMPLES).astype(int))
    colours = Image.fromarray(np.vstack([arrays[sample] for sample in samples])).quantize(
        255, Image.Quantize.MAXCOVERAGE
    )
    first, *rest = (Image.fromarray(a).quantize(palette=colours, dither=Image.Dither.NONE) for a in arrays)
    data = io.BytesIO()
    first.save(data, "GIF", save_all=True, append_images=rest, duration=round(1000 / fps), loop=0)
    _write(path, data)


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that its suffix names."""
    data = io.BytesIO()
    figure.savefig(data, format=path.suffix[1:].lower())
    _write(path, data)


def _write(path: str | os.PathLike[str], data: io.BytesIO) -> None:
    try:
        Path(path).write_bytes(data.getvalue())
    except OSError as error:
        raise SipsGymError(f"cannot write {path}: {error.strerror}") from None
