"""Matches the atoms of a precondition one after another, as a database joins tables.

A partial match is a row: the schema's constants, then the values of the parameters that are bound so far.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import TypeAlias

from sips_gym.pddl.syntax import Ground, Value

Pattern: TypeAlias = Ground
"""An atom whose arguments may be parameters."""

Ranges: TypeAlias = Mapping[Value, set[Value]]
"""What each parameter ranges over."""


def projection(columns: Sequence[Value], wanted: Sequence[Value]) -> Callable[[Ground], Ground]:
    """Return a function that picks values out of a row whose columns have these names.

    >>> projection(["on", "?a", "?b"], ["?b"])(("on", "d", "r"))
    ('r',)
    """
    positions = [columns.index(name) for name in wanted]
    if len(positions) > 1:
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))


class HashJoin:
    """Joins rows with the atoms that fit one pattern, which it indexes by their bound arguments.

    Attributes:
        fresh: The parameters that this join binds.
    """

    def __init__(self, pattern: Pattern, columns: Sequence[Value], ranges: Ranges) -> None:
        self.predicate = pattern[0]
        self.fresh = [arg for arg in dict.fromkeys(pattern[1:]) if arg not in columns]
        known = [arg for arg in pattern[1:] if arg in columns]
        self._key_of_row = projection(columns, known)
        self._key_of_atom = projection(
            range(len(pattern)), [i for i in range(1, len(pattern)) if pattern[i] in columns]
        )
        self._fresh_of_atom = projection(pattern, self.fresh)
        self._checks = [
            (i, pattern.index(arg), ranges[arg]) for i, arg in enumerate(pattern) if arg in self.fresh
        ]
        self._index: dict[Ground, list[Ground]] = {}

    def add(self, atom: Ground) -> None:
        """Make an atom available to later rows."""
        if self._fits(atom):
            self._index.setdefault(self._key_of_atom(atom), []).append(self._fresh_of_atom(atom))

    def extensions(self, row: Ground) -> Sequence[Ground]:
        """Return the values of `fresh` in each atom, of those added, that agrees with a row."""
        return self._index.get(self._key_of_row(row), ())

    def extend(self, row: Ground, atom: Ground) -> Ground | None:
        """Return the row extended by one atom, if they agree."""
        agrees = self._key_of_atom(atom) == self._key_of_row(row) and self._fits(atom)
        return row + self._fresh_of_atom(atom) if agrees else None

    def _fits(self, atom: Ground) -> bool:
        """Each new parameter needs a value of its type, and the same one wherever it is repeated."""
        for position, first, allowed in self._checks:
            if atom[position] not in allowed or atom[position] != atom[first]:
                return False
        return True


def order_joins(
    patterns: Sequence[Pattern], first: Pattern | None, constants: Ground, ranges: Ranges
) -> tuple[list[HashJoin], list[Value]]:
    """Order the joins greedily, to bind few parameters at a time. Return them and the final columns."""
    columns, left = list(constants), list(patterns)
    steps: list[HashJoin] = []

    def difficulty(pattern: Pattern) -> tuple[bool, int]:
        unbound = sum([arg not in columns for arg in pattern[1:]])
        return 0 < unbound == len(pattern) - 1, unbound

    while left:
        pattern = first if first and not steps else min(left, key=difficulty)
        left.remove(pattern)
        steps.append(HashJoin(pattern, columns, ranges))
        columns += steps[-1].fresh
    return steps, columns
