"""PDDL.jl's vectors and matrices, read as one numeric fluent for each entry and each size.

These fluents are named as they are written: `(get-index walls 2 3)` is the function "get-index walls" of
2 and 3. So nothing after the reader knows of arrays. Indices start at 1, and `true` is 1.
"""

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sips_gym.pddl.expressions import Group, SExpression, as_call, as_group, describe, operands, to_number
from sips_gym.pddl.syntax import Fluent, Ground

Array: TypeAlias = NDArray[np.float64]

SIZES = ("height", "width", "length")
ENTRY = "get-index"
# About the length of one fact in a file. It limits an array to as many entries as a file could list.
_BYTES_PER_ENTRY = 16
_CONSTRUCTORS = ("vec", "mat", "new-vector", "new-matrix", "new-array", "transpose", "set-index")


def size_of(array: Fluent, which: str) -> Fluent:
    """Return the fluent for one of an array's `SIZES`."""
    return Fluent(f"{which} {array.name}", array.args)


def declared_name(function: str) -> str:
    """Return the name under which a function, or the array that it is part of, was declared."""
    return function.rpartition(" ")[2]


def evaluate(expression: SExpression, parent: Group, known: Mapping[str, Array]) -> Array:
    """Evaluate an array expression in `:init`. It may refer to the `known` arrays, assigned earlier."""
    if (name := as_call(expression, parent).head) in known:
        return known[name]
    group = as_group(expression, parent, "an array")
    constructor = group.head.replace("bit-", "").replace("int-", "").replace("num-", "")
    if constructor not in _CONSTRUCTORS:
        raise group.line.unknown("array function", group.head, ["bit-vec", "bit-mat", *_CONSTRUCTORS])
    if len(group) == 1:
        raise group.line.error(f"{describe(group)} is empty")
    match constructor:
        case "vec":
            return np.array([_number(item, group) for item in group[1:]])
        case "mat":
            columns = [evaluate(item, group, known) for item in group[1:]]
            if len(lengths := sorted({len(column) for column in columns})) > 1:
                message = f"the vectors of a matrix must be equally long, not {lengths[0]} and {lengths[-1]}"
                raise group.line.error(message)
            return np.column_stack(columns)
        case "transpose":
            array = evaluate(operands(group, 1)[0], group, known)
            return array.reshape(len(array), -1).T
        case "set-index":
            array = evaluate(group[1], group, known).copy()
            place = _whole_numbers(group[3:], group)
            if len(place) != array.ndim or np.any(np.greater(place, array.shape)):
                raise group.line.error(f"{place} is outside an array of shape {array.shape}")
            array[tuple(index - 1 for index in place)] = _number(group[2], group)
            return array
    shape = _whole_numbers(group[2:], group)
    if math.prod(shape) * _BYTES_PER_ENTRY > group.line.document.limits.file_bytes:
        raise group.line.error(f"an array of shape {shape} is too large (Limits.file_bytes)")
    return np.full(shape, _number(group[1], group))


def fluents_of(array: Array, name: str, args: Ground) -> Iterator[tuple[Ground, float]]:
    """Yield the sizes and the entries of an array, with their values."""
    for which, size in zip(SIZES, (len(array), array.size // len(array), array.size), strict=True):
        yield (f"{which} {name}", *args), float(size)
    for place, value in np.ndenumerate(array):
        yield (f"{ENTRY} {name}", *args, *(index + 1.0 for index in place)), float(value)


def _number(item: SExpression, parent: Group) -> float:
    if (number := to_number(item)) is None:
        raise parent.line.error(f"an array holds numbers, 'true' and 'false', not {describe(item)}")
    return number


def _whole_numbers(items: list[SExpression], parent: Group) -> tuple[int, ...]:
    numbers = [to_number(item) or 0.0 for item in items]
    if len(numbers) not in (1, 2) or any(number < 1 or number % 1 for number in numbers):
        raise parent.line.error(f"{describe(parent)} must end with one or two whole numbers from 1")
    return tuple(map(int, numbers))
