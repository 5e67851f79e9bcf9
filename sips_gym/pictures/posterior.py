"""The posterior as bars beside a frame, or beside text."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Box, Canvas, Frame
from sips_gym.envs.rendering.frames import VideoFrames
from sips_gym.pictures.goals import FEW_GOALS, goal_colours, goal_labels, ranked
from sips_gym.pictures.story import ESCAPE
from sips_gym.planning.arrays import Floats

_WIDTH, _MARGIN, _HEADER = 280, 18, 48  # pixels
_MIN_ROW_HEIGHT, _MAX_ROW_HEIGHT, _NOTE_HEIGHT = 24, 56, 20  # pixels
_TWO_LINE_HEIGHT = 40  # the pixels of a row that has room for two lines of a name
_LABEL_LENGTH, _TEXT_LABEL_LENGTH, _TEXT_BAR = 38, 80, 20  # characters


class _Row(NamedTuple):
    label: str
    probability: float
    colour: str


def text_bar(probability: float, width: int) -> str:
    """Return a probability as a bar of `width` characters.

    >>> text_bar(0.25, 8)
    '##......'
    """
    return ("#" * round(probability * width)).ljust(width, ".")


class PosteriorPanel:
    """Puts bars to the right of frames. All its images have one size, with even sides, as video needs.

    Args:
        capacity: The most goals that there will be. If there are many, the least likely share one bar.
    """

    def __init__(self, capacity: int) -> None:
        self._rows = min(capacity, FEW_GOALS + 1)
        self._frames = VideoFrames()

    def image(
        self,
        frame: Frame,
        names: Sequence[str],
        posterior: Floats,
        colours: Sequence[str] | None = None,
        notes: Sequence[str] = (),
    ) -> Frame:
        """Return the frame and the bars, with lines of notes beneath them.

        The first frame fixes the size, and later ones are scaled to it.
        """
        frame = self._frames.fit(frame)
        height, width, _ = frame.shape
        bars = self._draw(names, posterior, colours or goal_colours(names), notes, min_height=height)
        image = np.full((len(bars), width + _WIDTH, 3), 255, np.uint8)
        top = (len(bars) - height) // 2
        image[top : top + height, :width] = frame
        image[:, -_WIDTH:] = bars
        return image

    def text(self, picture: str, names: Sequence[str], posterior: Floats) -> str:
        """Return the text of a picture with the bars to its right."""
        rows = _rows(goal_labels(names, _TEXT_LABEL_LENGTH), posterior, goal_colours(names))
        indent = max(len(row.label) for row in rows)
        bars = [f"{label:{indent}} {text_bar(p, _TEXT_BAR)} {p:.2f}" for label, p, _ in rows]
        lines = picture.splitlines()
        width = max(map(_visible_length, lines), default=0)
        pairs = itertools.zip_longest(lines, bars, fillvalue="")
        return "\n".join(
            (line + " " * (width + 3 - _visible_length(line)) + bar).rstrip() for line, bar in pairs
        )

    def _draw(
        self,
        names: Sequence[str],
        posterior: Floats,
        colours: Sequence[str],
        notes: Sequence[str],
        min_height: int,
    ) -> Frame:
        footer = _MARGIN + len(notes) * _NOTE_HEIGHT
        height = max(min_height, _HEADER + self._rows * _MIN_ROW_HEIGHT + footer)
        pitch = min(_MAX_ROW_HEIGHT, (height - _HEADER - footer) / self._rows)
        labels = goal_labels(names, _LABEL_LENGTH, 2 if pitch >= _TWO_LINE_HEIGHT else 1)
        rows = _rows(labels, posterior, colours)
        longest = max(len(line) for row in rows for line in row.label.split("\n"))
        size, thickness = min(15, 0.46 * pitch, 390 / max(1, longest)), 0.4 * pitch - 4
        left, right = _MARGIN, _WIDTH - _MARGIN
        canvas = Canvas(_WIDTH, height)
        canvas.text((left, _HEADER / 2), "Goal posterior", 15, align="left", face="bold")
        for index, (label, probability, colour) in enumerate(rows):
            top = _HEADER + index * pitch
            middle, bar = top + 0.25 * pitch, top + 0.53 * pitch
            for above, line in enumerate(reversed(label.split("\n"))):
                at = left, middle - above * size
                canvas.text(at, line, size, align="left", room=right - left - 2.6 * size)
            canvas.text((right, middle), f"{probability:.2f}", size, align="right")
            canvas.box(Box(left, bar, right, bar + thickness), palette.MIST, radius=2)
            if (length := probability * (right - left)) >= 1:
                edge = palette.blend(colour, palette.INK, 0.3)
                canvas.box(Box(left, bar, left + length, bar + thickness), colour, radius=2, outline=edge)
        for index, note in enumerate(notes):
            at = left, height - footer + (index + 0.7) * _NOTE_HEIGHT
            canvas.text(at, note, 13, palette.SLATE, align="left", room=right - left)
        return canvas.frame()


def _rows(labels: Sequence[str], posterior: Floats, colours: Sequence[str]) -> list[_Row]:
    """Return a row for each goal, or for the likeliest. `posterior` may be padded."""
    posterior = posterior[: len(labels)]
    shown = ranked(posterior, FEW_GOALS) if len(labels) > FEW_GOALS + 1 else range(len(labels))
    rows = [_Row(labels[goal], float(posterior[goal]), colours[goal]) for goal in shown]
    if hidden := len(labels) - len(shown):
        rows.append(_Row(f"{hidden} others", float(np.delete(posterior, shown).sum()), palette.SILVER))
    return rows


def _visible_length(line: str) -> int:
    return len(ESCAPE.sub("", line))
