"""The picture of Intrusion Detection."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Box, Canvas, Frame
from sips_gym.pddl.syntax import State


class _Stage(NamedTuple):
    title: str
    colour: str
    predicates: tuple[str, ...]
    is_attack: bool = True


_STAGES = (
    _Stage("access", palette.SLATE, ("scanned", "entered", "hidden"), is_attack=False),
    _Stage("recon", palette.GREEN, ("surveyed",)),
    _Stage("vandalism", palette.RED, ("altered", "defaced")),
    _Stage("theft", palette.BLUE, ("rooted", "copied", "robbed")),
)
_PREDICATES = tuple(predicate for stage in _STAGES for predicate in stage.predicates)
_MARGIN, _LABELS, _HEADER, _COLUMN = 12, 72, 62, 56


class IntrusionDetectionPicture:
    """A table of the steps taken on each host. A diamond is the step that completes an attack."""

    def __init__(self, hosts: Sequence[str]) -> None:
        self._hosts = hosts
        self._row = max(14, min(36, 720 // len(hosts)))

    def text(self, state: State) -> str:
        indent = max(map(len, self._hosts))
        lines = [" ".join([" " * indent, *_PREDICATES])]
        for host in self._hosts:
            marks = [("x" if (name, host) in state.atoms else ".").center(len(name)) for name in _PREDICATES]
            lines.append(" ".join([host.ljust(indent), *marks]).rstrip())
        return "\n".join(lines)

    def image(self, state: State) -> Frame:
        width = 2 * _MARGIN + _LABELS + len(_PREDICATES) * _COLUMN
        canvas = Canvas(width, _HEADER + len(self._hosts) * self._row + _MARGIN)
        for stage in _STAGES:
            self._draw_heading(canvas, stage)
        for index, host in enumerate(self._hosts):
            y = _HEADER + (index + 0.5) * self._row
            canvas.box(
                Box.around((width / 2, y), width - 2 * _MARGIN, self._row - 3), palette.PAPER, radius=4
            )
            canvas.text((_MARGIN + 8, y), host, min(13, 0.7 * self._row), align="left")
            for stage in _STAGES:
                self._draw_steps(canvas, stage, [(name, host) in state.atoms for name in stage.predicates], y)
        return canvas.frame()

    def _draw_heading(self, canvas: Canvas, stage: _Stage) -> None:
        left, right = _x(stage.predicates[0]) - _COLUMN / 2 + 2, _x(stage.predicates[-1]) + _COLUMN / 2 - 2
        canvas.box(Box(left, _MARGIN, right, _MARGIN + 24), stage.colour, radius=4)
        canvas.text(((left + right) / 2, _MARGIN + 12), stage.title, 12, palette.WHITE, face="bold")
        for name in stage.predicates:
            canvas.text((_x(name), _HEADER - 12), name, 11, palette.SLATE)

    def _draw_steps(self, canvas: Canvas, stage: _Stage, taken: Sequence[bool], y: float) -> None:
        steps = [
            (_x(name), stage.colour if done else palette.MIST)
            for name, done in zip(stage.predicates, taken, strict=True)
        ]
        for (previous, _), (x, colour) in itertools.pairwise(steps):
            canvas.line([(previous, y), (x, y)], colour, 0.07 * self._row)
        if stage.is_attack:
            x, colour = steps.pop()
            reach = 0.34 * self._row
            canvas.polygon([(x - reach, y), (x, y - reach), (x + reach, y), (x, y + reach)], colour)
        for x, colour in steps:
            canvas.disc((x, y), 0.2 * self._row, colour)


def _x(predicate: str) -> float:
    return _MARGIN + _LABELS + (_PREDICATES.index(predicate) + 0.5) * _COLUMN
