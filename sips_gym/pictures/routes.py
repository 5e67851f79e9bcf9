"""Where an agent has been and where it is expected to go, drawn over a map."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Canvas, Frame, Pixel

MOST_ROUTES = 3  # that stay legible in one panel
_DARK = 112  # A pixel with no channel above this is taken for ink, such as the agent or a label.


class Route(NamedTuple):
    """A predicted path. Its width grows with its goal's probability."""

    points: Sequence[Pixel]
    colour: str
    probability: float


def draw_routes(frame: Frame, so_far: Sequence[Pixel], routes: Sequence[Route]) -> Frame:
    """Return the frame with the path so far dotted, and the routes as arrows that run side by side."""
    canvas = Canvas.over(frame)
    paths = [_without_pauses(points) for points in (so_far, *(route.points for route in routes))]
    cell = min((math.dist(*move) for path in paths for move in itertools.pairwise(path)), default=0.0)
    for start, end in itertools.pairwise(paths[0]):
        for x, y in np.linspace(start, end, 4, endpoint=False).tolist():
            if math.dist((x, y), so_far[-1]) > 0.4 * cell:
                canvas.disc((x, y), 0.035 * cell, palette.SLATE)
    gap = cell * min(0.19, 0.6 / max(1, len(routes)))
    for lane, (route, path) in enumerate(zip(routes, paths[1:], strict=True)):
        if len(path) > 1:
            # A diagonal shift keeps lanes apart on both rows and columns.
            shift = (lane - (len(routes) - 1) / 2) * gap
            _draw_arrow(canvas, [(x + shift, y + shift) for x, y in path], route, cell)
    # What is drawn in ink, such as the agent and labels, stays in front.
    ink = np.clip((_DARK - frame.max(axis=2, keepdims=True).astype(float)) / 40, 0, 1)
    return np.asarray((ink * frame + (1 - ink) * canvas.frame()).round(), np.uint8)


def _draw_arrow(canvas: Canvas, path: list[Pixel], route: Route, cell: float) -> None:
    """Draw an arrow that stops short at both ends, so as to hide neither the agent nor its goal."""
    width = cell * (0.04 + 0.09 * route.probability)
    head = 0.11 * cell + width
    start, tip = _towards(path[0], path[1], 0.36 * cell), _towards(path[-1], path[-2], 0.34 * cell)
    x, y = neck = _towards(tip, path[-2], head)
    across, down = 0.6 * (y - tip[1]), 0.6 * (tip[0] - x)
    shaft, barbs = [start, *path[1:-1], neck], [tip, (x + across, y + down), (x - across, y - down)]
    edge = palette.blend(route.colour, palette.INK, 0.5)
    canvas.line(shaft, edge, width + 1.4)
    canvas.line([*barbs, tip], edge, 1.4)
    canvas.line(shaft, route.colour, width)
    canvas.polygon(barbs, route.colour)


def _towards(start: Pixel, end: Pixel, distance: float) -> Pixel:
    share = distance / math.dist(start, end)
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _without_pauses(points: Sequence[Pixel]) -> list[Pixel]:
    return [point for point, _ in itertools.groupby(points)]
