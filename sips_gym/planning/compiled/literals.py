"""Literals, and where they lie in a packed state.

Literal 2i says that fact i holds, and 2i + 1 that it does not. Fact i is bit i % 64 of word i // 64.
"""

from sips_gym.jit import inline
from sips_gym.planning.arrays import Row

WORD_BITS = 64


@inline
def literal_of(fact: int, truth: bool) -> int:
    """Return the literal that gives a fact this truth value."""
    return 2 * fact + (0 if truth else 1)


def fact_of(literal: int) -> int:
    """Return the fact that a literal is about."""
    return literal // 2


def is_positive(literal: int) -> bool:
    """Tell whether a literal says that its fact holds."""
    return literal % 2 == 0


def negate(literal: int) -> int:
    """Return the opposite literal."""
    return literal ^ 1


@inline
def is_true(row: Row, literal: int) -> bool:
    """Tell whether a literal holds."""
    word, bit = literal >> 7, (literal >> 1) & 63
    return bool((row[word] >> bit ^ literal) & 1)


@inline
def make_true(row: Row, literal: int) -> None:
    """Make a literal hold in `row`."""
    word, mask = literal >> 7, 1 << ((literal >> 1) & 63)
    row[word] = row[word] & ~mask if literal & 1 else row[word] | mask
