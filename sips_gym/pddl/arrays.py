"""PDDL.jl's vectors and matrices, read as one numeric fluent for each entry and each size.

These fluents are named as they are written: `(get-index walls 2 3)` is the function "get-index walls" of
2 and 3. So nothing after the reader knows of arrays. Indices start at 1, and `true` is 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sips_gym.pddl import syntax
from sips_gym.pddl.document import Document, quote
from sips_gym.pddl.expressions import (
    Expression,
    Group,
    as_call,
    as_group,
    describe,
    operands,
    to_number,
    wrong_count,
)
from sips_gym.pddl.syntax import Fluent, Ground, Parameter, Term

if TYPE_CHECKING:
    from sips_gym.pddl.formulas import FormulaReader, Scope

Array: TypeAlias = NDArray[np.float64]

SIZES = ("height", "width", "length")
_ENTRY = "get-index"
_INDEX = Parameter("?index", ("number",))
_BYTES_FOR_AN_ENTRY = 16  # An array may be as large as the facts that a file at the limit could list.
_CONSTRUCTORS = ("vec", "mat", "new-vector", "new-matrix", "new-array", "transpose", "set-index")


class _Named(NamedTuple):
    """An array fluent in a formula."""

    name: str
    args: tuple[Term, ...]

    def size(self, which: str) -> Fluent:
        return Fluent(f"{which} {self.name}", self.args)


def declared_name(function: str) -> str:
    """Return the name under which a function, or the array that it is part of, was declared."""
    return function.rpartition(" ")[2]


def is_about_an_array(reader: FormulaReader, group: Group) -> bool:
    """Tell `(width walls)` from a domain's own function or predicate of that name."""
    names = reader.vocabulary
    if group.head not in names.functions and group.head not in names.predicates:
        return True
    return len(group) > 1 and _name_in(group[1]) in names.arrays


def read_size(reader: FormulaReader, group: Group, scope: Scope) -> Fluent:
    """Read `(height array)`, `(width array)` or `(length array)`."""
    array, rest = _read_named(reader, group, scope)
    if rest:
        raise reader.document.error(group.line, wrong_count(group.head, [1], len(group) - 1))
    return array.size(group.head)


def read_entry(reader: FormulaReader, group: Group, scope: Scope) -> Fluent:
    """Read `(get-index array i j)`."""
    array, rest = _read_named(reader, group, scope)
    return _entry(reader, array, _read_indices(reader, array, rest, group, scope))


def read_bounds(reader: FormulaReader, group: Group, scope: Scope) -> syntax.And:
    """Read `(has-index array i j)`."""
    array, rest = _read_named(reader, group, scope)
    bounds = []
    for index, size in zip(_read_indices(reader, array, rest, group, scope), SIZES, strict=False):
        bounds += [syntax.Comparison(">=", index, 1.0), syntax.Comparison("<=", index, array.size(size))]
    return syntax.And(tuple(bounds))


def read_assignment(reader: FormulaReader, group: Group, scope: Scope) -> tuple[syntax.Update, ...]:
    """Read `(assign array (set-index array value i j))`, in which `set-index` may nest."""
    target, changed = operands(reader.document, group, 2)
    array, _ = _read_named(reader, group, scope)
    updates: list[syntax.Update] = []
    while isinstance(changed, Group) and changed.head == "set-index" and len(changed) > 3:
        entry = _entry(reader, array, _read_indices(reader, array, changed[3:], changed, scope))
        updates.insert(0, syntax.Update("=", entry, reader.number(changed[2], changed, scope)))
        changed = changed[1]
    if group.head != "assign" or as_call(changed, group) != as_call(target, group):
        name = array.name
        message = f"an action can change an array only by '(assign {name} (set-index {name} ...))'"
        raise reader.document.error(group.line, message)
    return tuple(updates)


def evaluate(document: Document, expression: Expression, parent: Group, known: Mapping[str, Array]) -> Array:
    """Work out an array in `:init`, which may be built on the `known` ones before it."""
    if (name := _name_in(expression)) in known:
        return known[name]
    group = as_group(document, expression, parent, "an array")
    constructor = group.head.replace("bit-", "").replace("int-", "").replace("num-", "")
    if constructor not in _CONSTRUCTORS:
        raise document.unknown(
            group.line, "array function", group.head, ["bit-vec", "bit-mat", *_CONSTRUCTORS]
        )
    if len(group) == 1:
        raise document.error(group.line, f"{describe(group)} is empty")
    match constructor:
        case "vec":
            return np.array([_number(document, item, group) for item in group[1:]])
        case "mat":
            columns = [evaluate(document, item, group, known) for item in group[1:]]
            if len(lengths := sorted({len(column) for column in columns})) > 1:
                message = f"the vectors of a matrix must be equally long, not {lengths[0]} and {lengths[-1]}"
                raise document.error(group.line, message)
            return np.column_stack(columns)
        case "transpose":
            array = evaluate(document, operands(document, group, 1)[0], group, known)
            return array.reshape(len(array), -1).T
        case "set-index":
            array = evaluate(document, group[1], group, known).copy()
            place = _whole_numbers(document, group[3:], group)
            if len(place) != array.ndim or np.any(np.greater(place, array.shape)):
                raise document.error(group.line, f"{place} is outside an array of shape {array.shape}")
            array[tuple(index - 1 for index in place)] = _number(document, group[2], group)
            return array
    shape = _whole_numbers(document, group[2:], group)
    if math.prod(shape) * _BYTES_FOR_AN_ENTRY > document.limits.file_bytes:
        raise document.error(group.line, f"an array of shape {shape} is too large (Limits.file_bytes)")
    return np.full(shape, _number(document, group[1], group))


def fluents_of(array: Array, name: str, args: Ground) -> Iterator[tuple[Ground, float]]:
    """Yield the sizes and the entries of an array, with their values."""
    for which, size in zip(SIZES, (len(array), array.size // len(array), array.size), strict=True):
        yield (f"{which} {name}", *args), float(size)
    for place, value in np.ndenumerate(array):
        yield (f"{_ENTRY} {name}", *args, *(index + 1.0 for index in place)), float(value)


def _name_in(expression: Expression) -> str:
    return expression if isinstance(expression, str) else expression.head


def _read_named(reader: FormulaReader, group: Group, scope: Scope) -> tuple[_Named, list[Expression]]:
    """Read the array that follows the head of a group, and return it with the operands after it."""
    arrays = reader.vocabulary.arrays
    if len(group) < 2:
        raise reader.document.unknown(group.line, "function", group.head, reader.vocabulary.functions)
    if (name := _name_in(group[1])) not in arrays:
        reader.vocabulary.refuse_slip(name)
        raise reader.document.unknown(group.line, "array", name, arrays)
    parameters = arrays[name].parameters
    # After a bare name come its arguments, which is how `spell_formula` writes them.
    end = 2 if isinstance(group[1], Group) else 2 + len(parameters)
    call = group[1] if isinstance(group[1], Group) else Group.of(group[1:end], group.line)
    return _Named(name, reader.arguments(call, parameters, scope)), group[end:]


def _read_indices(
    reader: FormulaReader, array: _Named, items: list[Expression], parent: Group, scope: Scope
) -> tuple[Term, ...]:
    if len(items) == 1 and isinstance(items[0], Group) and items[0].head == "index":
        items = items[0][1:]
    if len(items) not in (ranks := reader.vocabulary.arrays[array.name].ranks):
        message = f"{quote(array.name)} takes {' or '.join(map(str, ranks))} indices, not {len(items)}"
        raise reader.document.error(parent.line, message)
    return tuple(reader.number(item, parent, scope) for item in items)


def _entry(reader: FormulaReader, array: _Named, indices: tuple[Term, ...]) -> Fluent:
    name, vocabulary = f"{_ENTRY} {array.name}", reader.vocabulary
    vocabulary.functions[name] = vocabulary.arrays[array.name].parameters + (_INDEX,) * len(indices)
    return Fluent(name, array.args + indices)


def _number(document: Document, item: Expression, parent: Group) -> float:
    if (number := to_number(item)) is None:
        raise document.error(parent.line, f"an array holds numbers, 'true' and 'false', not {describe(item)}")
    return number


def _whole_numbers(document: Document, items: list[Expression], parent: Group) -> tuple[int, ...]:
    numbers = [to_number(item) or 0.0 for item in items]
    if len(numbers) not in (1, 2) or any(number < 1 or number % 1 for number in numbers):
        raise document.error(parent.line, f"{describe(parent)} must end with one or two whole numbers from 1")
    return tuple(map(int, numbers))
