"""Distances around obstacles, on a grid of any number of dimensions, by fast marching (Sethian, 1996).

Unlike a search over neighbouring cells, it measures a line at any angle at nearly its true length.
Grids are flat arrays here. A step along axis `a` adds `offsets[a]` to the index.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel
from sips_gym.planning import heap
from sips_gym.planning.arrays import Floats, Records, Row


class _Front(NamedTuple):
    """The state of fast marching."""

    distances: Floats
    is_open: NDArray[np.bool_]  # free, and its distance may yet fall
    offsets: Row
    queue: Records  # a binary heap, which a cell joins again each time that its distance falls
    upwind: Floats  # scratch, one for each axis


def march(is_free: NDArray[np.bool_], source: Sequence[SupportsIndex]) -> Floats:
    """Return each cell's distance from the source, in cells. It is infinite for an unreachable cell.

    >>> march(np.array([True, True, True, False, True]), [0])
    array([ 0.,  1.,  2., inf, inf])
    """
    is_open = np.pad(is_free, 1)  # A closed border spares the kernel its bounds checks.
    distances = np.full(is_open.size, math.inf)
    offsets = np.array([math.prod(is_open.shape[axis + 1 :]) for axis in range(is_open.ndim)])
    queue = np.empty(is_open.ndim * is_open.size, heap.ENTRY)
    front = _Front(distances, is_open.ravel(), offsets, queue, np.empty(is_open.ndim))
    _march(front, int((np.array(source) + 1) @ offsets))
    return distances.reshape(is_open.shape)[(slice(1, -1),) * is_open.ndim]


@kernel
def _march(front: _Front, source: int) -> None:
    """Settle the cells in order of distance. Mutates the front."""
    front.distances[source] = 0.0
    heap.push(front.queue, 0, 0.0, 0.0, 0.0, source)
    size = 1
    while size:
        cell = front.queue[0].state
        heap.remove(front.queue, size, 0)
        size -= 1
        if not front.is_open[cell]:
            continue
        front.is_open[cell] = False
        for offset in front.offsets:
            for neighbour in (cell - offset, cell + offset):
                distance = _arrival(front, neighbour) if front.is_open[neighbour] else math.inf
                if distance < front.distances[neighbour]:
                    front.distances[neighbour] = distance
                    heap.push(front.queue, size, distance, 0.0, 0.0, neighbour)
                    size += 1


@inline
def _arrival(front: _Front, cell: int) -> float:
    """Solve Σ max(0, distance - upwind[axis])² = 1, where upwind is the nearer neighbour along an axis."""
    upwind = front.upwind
    for axis, offset in enumerate(front.offsets):
        nearer = min(front.distances[cell - offset], front.distances[cell + offset])
        index = axis
        while index and upwind[index - 1] > nearer:
            upwind[index] = upwind[index - 1]
            index -= 1
        upwind[index] = nearer
    distance, total, squares = math.inf, 0.0, 0.0
    for axis, nearer in enumerate(upwind):
        if nearer >= distance:
            break
        total += nearer
        squares += nearer * nearer
        count = axis + 1
        distance = (total + math.sqrt(total * total - count * (squares - 1))) / count
    return distance
