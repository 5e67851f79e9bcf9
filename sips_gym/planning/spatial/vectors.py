"""Arithmetic on points for kernels, which may not allocate and so cannot use NumPy's."""

import math

from sips_gym.jit import inline
from sips_gym.planning.arrays import Floats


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
