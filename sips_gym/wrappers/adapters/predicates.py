"""Finds out which arguments a user's predicate takes."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from sips_gym.errors import SipsGymError

# For each form of predicate, the attributes of an env's copy that are its arguments.
_FORMS = {
    "the observation": ("observation",),
    "the state": ("raw_state",),
    "the env": ("unwrapped",),
    "both": ("unwrapped", "observation"),
}


def as_test(
    name: str, predicate: Callable[..., Any], forms: Iterable[str], example: Any
) -> Callable[[Any], bool]:
    """Return a predicate as a test of an env's copy, in the first form in which it gives a truth value.

    Args:
        name: The goal's name, for the error.
        predicate: The user's function.
        forms: Keys of `_FORMS`, in the order to try.
        example: A copy to try them on.
    """
    failures = []
    for form in forms:
        test = partial(_holds, predicate, _FORMS[form])
        try:
            test(example)
        except Exception as error:
            failures.append(f"given {form}, it raised {error!r}")
        else:
            return test
    raise SipsGymError(f"the goal {name!r} must return True or False, but {'; '.join(failures)}")


def _holds(predicate: Callable[..., Any], attributes: Iterable[str], copy: Any) -> bool:
    return bool(predicate(*[getattr(copy, attribute) for attribute in attributes]))
