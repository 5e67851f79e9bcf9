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
from sips_gym.planning.arrays import Floats, Row


class _Front(NamedTuple):
    """The state of fast marching. The cells on the front are in a binary heap, the nearest first."""

    distances: Floats
    is_open: NDArray[np.bool_]  # free, and its distance may yet fall
    offsets: Row
    heap: Row
    heap_indices: Row  # of each cell in the heap, or -1
    upwind: Floats  # scratch, one for each axis


def march(is_free: NDArray[np.bool_], source: Sequence[SupportsIndex]) -> Floats:
    """Return each cell's distance from the source, in cells. It is infinite for an unreachable cell.

    >>> march(np.array([True, True, True, False, True]), [0])
    array([ 0.,  1.,  2., inf, inf])
    """
    is_open = np.pad(is_free, 1)  # A closed border spares the kernel its bounds checks.
    distances = np.full(is_open.size, math.inf)
    offsets = np.array([math.prod(is_open.shape[axis + 1 :]) for axis in range(is_open.ndim)])
    heap, heap_indices = np.empty(is_open.size, np.int64), np.full(is_open.size, -1)
    front = _Front(distances, is_open.ravel(), offsets, heap, heap_indices, np.empty(is_open.ndim))
    _march(front, int((np.array(source) + 1) @ offsets))
    return distances.reshape(is_open.shape)[(slice(1, -1),) * is_open.ndim]


@kernel
def _march(front: _Front, source: int) -> None:
    """Settle the cells in order of distance. Mutates the front."""
    front.distances[source] = 0.0
    _put(front, source, 0)
    size = 1
    while size:
        cell = front.heap[0]
        size -= 1
        _sift_down(front, front.heap[size], size)
        front.is_open[cell] = False
        for offset in front.offsets:
            for neighbour in (cell - offset, cell + offset):
                if not front.is_open[neighbour]:
                    continue
                front.distances[neighbour] = min(front.distances[neighbour], _arrival(front, neighbour))
                if front.heap_indices[neighbour] < 0:
                    front.heap_indices[neighbour] = size
                    size += 1
                _sift_up(front, neighbour, front.heap_indices[neighbour])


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


@inline
def _sift_up(front: _Front, cell: int, index: int) -> None:
    """Put a cell in the heap, at this index or above it."""
    while index:
        parent = (index - 1) // 2
        if front.distances[front.heap[parent]] <= front.distances[cell]:
            break
        _put(front, front.heap[parent], index)
        index = parent
    _put(front, cell, index)


@inline
def _sift_down(front: _Front, cell: int, size: int) -> None:
    """Put a cell in a heap of this size, in index of its root."""
    index = 0
    while 2 * index + 1 < size:
        child = 2 * index + 1
        if child + 1 < size and front.distances[front.heap[child + 1]] < front.distances[front.heap[child]]:
            child += 1
        if front.distances[front.heap[child]] >= front.distances[cell]:
            break
        _put(front, front.heap[child], index)
        index = child
    _put(front, cell, index)


@inline
def _put(front: _Front, cell: int, index: int) -> None:
    front.heap[index] = cell
    front.heap_indices[cell] = index
