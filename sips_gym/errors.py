"""What the library raises and warns with, and the checks that its settings share."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class SipsGymError(Exception):
    """Bad input. The message names the cause and, for a file, the file and line."""


class SipsGymWarning(UserWarning):
    """A fault in the input that does not stop the work, such as one that leaves its meaning clear.

    In PDDL, case, the order of sections, missing `:requirements` and a domain and problem in one file pass
    silently. An undeclared name that is spelt almost like a declared one is an error. These give a warning:

    - A fluent that is read but has no initial value, or a constant division by zero. The value is undefined.
    - A cost that may be negative, or a gain of reward. It counts as 0.
    - A metric that is not an action cost. Every action costs 1.
    - A mistake in what is not used: the problem's goal when candidates replace it, a name that no action or
      goal mentions, or an action for which there are no objects. It is ignored.
    - Facts of an undeclared predicate or function, and `:horizon`. They are ignored.
    - An undeclared constant, object type, derived predicate or `total-cost`. It is read as if declared.
    - Another domain's name, an unknown requirement, a repeated declaration or a wrong last parenthesis.
    - Several actions of one name. The first that applies is taken.
    - A repeated candidate goal. It is kept, so that indices match.
    """


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of an error message that offers the nearest known word, if one is near.

    >>> "unknown action 'stak'" + suggest("stak", ["stack", "pick-up"])
    "unknown action 'stak'; did you mean 'stack'?"
    """
    matches = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {matches[0]!r}?" if matches else ""


def number_text(number: float) -> str:
    """Return a number with as many digits as tell it from every other.

    >>> number_text(1234567.0), number_text(0.1), number_text(1.0000001)
    ('1234567', '0.1', '1.0000001')
    """
    return repr(float(number)).removesuffix(".0")


def unknown_name(what: str, word: object, known: Iterable[str]) -> SipsGymError:
    """Return the error for a name that is not among a few choices."""
    names = list(known)
    return SipsGymError(
        f"unknown {what} {word!r} (choose from {', '.join(names)}){suggest(str(word), names)}"
    )


def check_names(what: str, words: Iterable[object], known: Iterable[str]) -> None:
    """Raise for the first of some words that is not among a few choices."""
    names = list(known)
    for word in words:
        if word not in names:
            raise unknown_name(what, word, names)


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, ends: str = "[]"
) -> None:
    """Raise unless `value` is a finite number in the interval, whose `ends` are like "[]" or "(]"."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(number := float(value)):
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below:
            return
    closing = ")" if math.isinf(high) else ends[1]
    interval = f"{ends[0]}{number_text(low)}, {number_text(high)}{closing}"
    raise SipsGymError(f"{name} must be a number in {interval}, not {value!r}")


def check_integer(name: str, value: object, low: int = 0, high: float = math.inf) -> None:
    """Raise unless `value` is a whole number from `low` to `high`, both included."""
    if not isinstance(value, Integral) or isinstance(value, bool) or not low <= int(value) <= high:
        bounds = f"of at least {low}" if math.isinf(high) else f"from {low} to {high}"
        raise SipsGymError(f"{name} must be a whole number {bounds}, not {value!r}")
