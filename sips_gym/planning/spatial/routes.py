"""The shortest way from a position to a goal, as a few straight legs."""

import itertools
import math

import numpy as np

from sips_gym.planning.arrays import Floats, Row
from sips_gym.planning.spatial.fields import DistanceField
from sips_gym.planning.spatial.grid import Cells, move_to_free
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.planning.world import WAIT, Transition

_STEEPEST = 1.5  # A distance falls by about the length of a move. A steeper fall is across a diagonal wall.


def route(space: Space, position: Point, goal: int) -> list[Transition]:
    """Return a step to each corner of the way and then to the goal, or none if there is no way.

    A step's cost is its length. Its action is `WAIT`, since the agent's actions are not known.
    """
    if math.isinf(space.distances(position)[goal]):
        return []
    corners = [] if space.obstacles is None else _corners(space.field, position, goal)
    points = [position, *(tuple(point.tolist()) for point in (*corners, space.points[goal]))]
    return [Transition(WAIT, end, math.dist(start, end)) for start, end in itertools.pairwise(points)]


def _corners(field: DistanceField, position: Point, goal: int) -> list[Floats]:
    """Pull the way through the cells taut, by leaving out each one that can be seen past."""
    way, corners = _descend(field, position, goal), []
    corner = way[0]
    for point, following in itertools.pairwise(way[1:]):
        if not _is_clear(field.cells, corner, following):
            corners.append(corner := point)
    return corners


def _descend(field: DistanceField, position: Point, goal: int) -> list[Floats]:
    """Return the centres of the free cells on the steepest way down a goal's distance."""
    cells = field.cells
    moves = np.array([move for move in itertools.product((-1, 0, 1), repeat=len(position)) if any(move)])
    lengths = cells.size * np.linalg.norm(moves, axis=1)

    def distances(indices: Row) -> Floats:
        numbers = indices @ cells.offsets
        straight = np.linalg.norm(_centres(cells, indices) - field.points[goal], axis=-1)
        return np.where(
            cells.nearest_free[numbers] == numbers, straight + field.detours[goal, numbers], np.inf
        )

    way = [np.array(np.unravel_index(move_to_free(cells, np.array(position)), cells.shape))]
    while True:
        neighbours = np.clip(way[-1] + moves, 0, cells.shape - 1)
        slopes = (distances(way[-1]) - distances(neighbours)) / lengths
        slopes[slopes > _STEEPEST] = 0.0
        if not slopes.max() > 0:
            return list(_centres(cells, np.array(way)))
        way.append(neighbours[slopes.argmax()])


def _centres(cells: Cells, indices: Row) -> Floats:
    return cells.origin + cells.size * (indices + 0.5)


def _is_clear(cells: Cells, start: Floats, end: Floats) -> bool:
    """Tell whether a line crosses only free cells, from two samples in each."""
    samples = np.linspace(start, end, 2 + int(2 * math.dist(start, end) / cells.size))
    numbers = ((samples - cells.origin) // cells.size).astype(np.int64) @ cells.offsets
    return bool((cells.nearest_free[numbers] == numbers).all())
