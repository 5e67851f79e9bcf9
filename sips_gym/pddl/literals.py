"""Literals as numbers: literal 2i says that fact i holds, and 2i + 1 that it does not."""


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
