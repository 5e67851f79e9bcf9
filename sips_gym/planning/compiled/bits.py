"""Reads and writes literals in a packed state, where fact i is bit i % 64 of word i // 64.

The kernels shift and mask instead, since signed division here makes search measurably slower.
"""

from sips_gym.jit import inline
from sips_gym.pddl import literals
from sips_gym.planning.arrays import Row

WORD_BITS = 64

literal_of = inline(literals.literal_of)
fact_of = inline(literals.fact_of)
is_positive = inline(literals.is_positive)


@inline
def is_true(row: Row, literal: int) -> bool:
    """Tell whether a literal holds."""
    fact = fact_of(literal)
    return bool(row[fact >> 6] >> (fact & 63) & 1) == is_positive(literal)


@inline
def make_true(row: Row, literal: int) -> None:
    """Make a literal hold in `row`."""
    fact = fact_of(literal)
    word, mask = fact >> 6, 1 << (fact & 63)
    row[word] = row[word] | mask if is_positive(literal) else row[word] & ~mask
