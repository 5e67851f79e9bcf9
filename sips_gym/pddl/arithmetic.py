"""What arithmetic and comparisons mean. A number with no value is NaN."""

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

from sips_gym.pddl.syntax import Value

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_LARGEST = sys.float_info.max
_ROUNDING = 2.0**-50  # bounds the relative error of one operation on two rounded operands
_COINCIDENCE = 1e-6  # how often we accept that a number lies that near a simple fraction by chance
_DECIMAL_DIGITS = 1e13  # a decimal has at most 14 digits, so that two are further apart than the error
_LAST_EXACT_POWER = 1e22  # of ten, in a float


def compare(symbol: str, left: Value, right: Value) -> bool:
    """Compare two values. Objects can be equal, but have no order."""
    if isinstance(left, str) or isinstance(right, str):
        return symbol == "=" and left == right
    return _COMPARISONS[symbol](left, right)


def calculate(symbol: str, left: Value, right: Value) -> float:
    """Apply an arithmetic operator, or "=" for an assignment.

    >>> calculate("+", 0.1, 0.2), calculate("-", 1.0, 1 / 3) == 2 / 3, calculate("/", 1.0, 0.0)
    (0.3, True, nan)
    """
    if isinstance(right, str):
        return math.nan
    if symbol == "=":
        return right
    if isinstance(left, str) or (symbol == "/" and right == 0):
        return math.nan
    result = _OPERATIONS[symbol](left, right)
    return without_rounding_error(result, max(abs(left), abs(right)) if symbol in "+-" else abs(result))


def without_rounding_error(result: float, magnitude: float) -> float:
    """Return the simple fraction or the short decimal that a result stands for, or else the result.

    Equal numbers get equal bits, however they were reached, so comparisons need no tolerance and a search
    knows a state when it meets it again. Kernels run this same function, compiled.

    Args:
        result: What one operation on floats gave.
        magnitude: What its error is relative to: the larger operand of a sum, or a product itself.
    """
    if math.isnan(result):
        return math.nan
    if math.isinf(result):
        return math.copysign(_LARGEST, result)
    size, error = abs(result), _ROUNDING * magnitude
    if size % 1 == 0:
        return result + 0.0  # turns -0.0 into 0.0

    # The convergents of the continued fraction, which are the best fractions for their denominators.
    top, last_top, bottom, last_bottom, rest = size // 1, 1.0, 1.0, 0.0, size % 1
    while error * bottom * bottom < _COINCIDENCE:
        if abs(top / bottom - size) <= error:
            return math.copysign(top / bottom, result) + 0.0
        if rest < _ROUNDING:
            break
        whole, rest = divmod(1 / rest, 1.0)
        top, last_top = whole * top + last_top, top
        bottom, last_bottom = whole * bottom + last_bottom, bottom

    shift = 1.0
    while magnitude * shift < _DECIMAL_DIGITS and shift < _LAST_EXACT_POWER:
        shift *= 10
    decimal = (size * shift + 0.5) // 1 / shift
    is_decimal = shift > 1 and abs(decimal - size) <= error
    return math.copysign(decimal, result) + 0.0 if is_decimal else result
