"""Where literals lie in a packed state: fact i is bit i % 64 of word i // 64."""

from sips_gym.jit import inline
from sips_gym.pddl import literals
from sips_gym.planning.arrays import Row

WORD_BITS = 64

literal_of = inline(literals.literal_of)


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
