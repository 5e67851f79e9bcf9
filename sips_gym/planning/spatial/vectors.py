"""Arithmetic on points for kernels, which may not allocate and so cannot use NumPy's."""

import math

from sips_gym.jit import inline
from sips_gym.planning.arrays import Floats

_ROUNDING = 1e-4  # of a move, between positions that may be in single precision


@inline
def distance(one: Floats, other: Floats) -> float:
    """Return the length of the straight line between two points."""
    squares = 0.0
    for axis, coordinate in enumerate(one):
        squares += (coordinate - other[axis]) ** 2
    return math.sqrt(squares)


@inline
def dot_of_moves(first: Floats, second: Floats, third: Floats) -> float:
    """Return the dot product of the two moves between three points."""
    total = 0.0
    for axis, middle in enumerate(second):
        total += (middle - first[axis]) * (third[axis] - middle)
    return total


@inline
def move(point: Floats, target: Floats, part: float) -> None:
    """Move a point part of the way to another, in place."""
    for axis, coordinate in enumerate(target):
        point[axis] += part * (coordinate - point[axis])


@inline
def copy(source: Floats, destination: Floats) -> None:
    """Overwrite one array with another of its shape."""
    for index in range(source.size):
        destination.flat[index] = source.flat[index]


@inline
def is_along_an_axis(one: Floats, other: Floats) -> bool:
    """Tell whether the move between two points changes at most one coordinate, up to rounding."""
    total, longest = 0.0, 0.0
    for axis, coordinate in enumerate(one):
        total += abs(coordinate - other[axis])
        longest = max(longest, abs(coordinate - other[axis]))
    return total <= (1 + _ROUNDING) * longest


@inline
def least(values: Floats) -> float:
    """Return the least of some values."""
    found = math.inf
    for value in values:
        found = min(found, value)
    return found


@inline
def greatest(values: Floats) -> float:
    """Return the greatest of some values."""
    found = -math.inf
    for value in values:
        found = max(found, value)
    return found
