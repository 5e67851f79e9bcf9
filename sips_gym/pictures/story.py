"""`Story`, an episode as a storyboard draws it, and the kind that is made of an env's own frames."""

from __future__ import annotations

import pickle
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.frames import as_rgb
from sips_gym.pictures.plot import LITERAL, checked_posteriors, story_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANEL_WIDTH = 2.4  # inches
POINTS_PER_INCH = 72
ESCAPE = re.compile(r"\x1b\[[0-9;]*m")
"""A terminal's code for a colour."""

_TALLEST = 2 * PANEL_WIDTH  # A taller panel would dwarf the plot beneath it.
_FONT_SIZE, _LINE_SPACING, _LETTER_WIDTH = 8.0, 1.35, 0.61  # points, and two shares of that size
_HIGHLIGHT = re.compile(r"\x1b\[[0-9;]*4[0-7][0-9;]*m([^\x1b]*)")  # text with a background colour


class Story(ABC):
    """An episode, with the posterior at the start and after each step.

    Attributes:
        marks_goals: Whether a panel itself shows which goals are likely.
    """

    marks_goals = False

    def __init__(self, posteriors: Any, goal_names: Sequence[str]) -> None:
        self.posteriors = checked_posteriors(posteriors, goal_names)
        self.goal_names = goal_names
        self.colours = story_colours(self.posteriors, goal_names)

    @abstractmethod
    def draw(self, axes: Axes, step: int) -> float:
        """Draw the moment after a step, and return its height in inches at a width of `PANEL_WIDTH`."""

    def caption(self, step: int) -> str:
        """Return what happened in a step."""
        return ""

    def plans(self, step: int) -> dict[int, list[str]]:
        """Return the names of the actions predicted for each likely goal, unless the panel draws them."""
        return {}


class FrameStory(Story):
    """An episode of any env, as that env rendered it.

    Args:
        posteriors: One row for each frame.
        goal_names: One for each goal.
        frames: Images or texts, from `pack`.
        captions: One for each frame.
    """

    def __init__(
        self, posteriors: Any, goal_names: Sequence[str], frames: Sequence[bytes], captions: Sequence[str]
    ) -> None:
        super().__init__(posteriors, goal_names)
        self._frames = frames
        self._captions = captions

    @staticmethod
    def pack(frame: Any) -> bytes:
        """Compress a frame. All are kept until the posterior shows which few to draw."""
        return zlib.compress(pickle.dumps(frame), 1)

    def draw(self, axes: Axes, step: int) -> float:
        frame = pickle.loads(zlib.decompress(self._frames[step]))
        if not isinstance(frame, str):
            return draw_image(axes, frame)
        lines = frame.strip("\n").splitlines()
        height = draw_lines(axes, [(ESCAPE.sub("", line), palette.INK) for line in lines])
        for text, line in zip(list(axes.texts), lines, strict=True):
            _highlight(axes, text, line)
        return height

    def caption(self, step: int) -> str:
        return self._captions[step]


def draw_image(axes: Axes, image: Any) -> float:
    """Fill a panel with an image, and return its height in inches."""
    pixels = as_rgb(image)
    axes.imshow(pixels)
    axes.set_axis_off()
    return float(min(PANEL_WIDTH * pixels.shape[0] / pixels.shape[1], _TALLEST))


def draw_lines(axes: Axes, lines: Sequence[tuple[str, str]], rows: int = 0) -> float:
    """Fill a panel with lines of text, each in its colour, and return its height in inches.

    The panel has room for at least `rows` lines.
    """
    rows = max(rows, len(lines)) + 1
    columns = max((len(line) for line, _ in lines), default=0) + 3
    widest, tallest = PANEL_WIDTH / (columns * _LETTER_WIDTH), _TALLEST / (rows * _LINE_SPACING)
    size = min(_FONT_SIZE, POINTS_PER_INCH * widest, POINTS_PER_INCH * tallest)
    height = rows * _LINE_SPACING * size / POINTS_PER_INCH
    for row, (line, colour) in enumerate(lines, 1):
        text = axes.text(0.03, row, line, color=colour, size=size, family="monospace", va="center", **LITERAL)
        text.set_in_layout(False)
    axes.set(xlim=(0, 1), ylim=(rows, 0), box_aspect=height / PANEL_WIDTH)
    frame_panel(axes)
    return height


def frame_panel(axes: Axes) -> None:
    """Give a panel a pale background and a thin border, and no ticks."""
    axes.set(xticks=[], yticks=[], facecolor=palette.PAPER)
    axes.spines[:].set(color=palette.SILVER, linewidth=0.6)


def _highlight(axes: Axes, text: Any, line: str) -> None:
    """Shade the text that has a background colour, which is often the only mark of the agent."""
    for match in _HIGHLIGHT.finditer(line):
        blocks = " " * len(ESCAPE.sub("", line[: match.start()])) + "█" * len(match[1])
        x, y = text.get_position()
        shade = axes.text(x, y, blocks)
        shade.update_from(text)
        shade.set(color=palette.YELLOW, zorder=text.get_zorder() - 1, in_layout=False)
