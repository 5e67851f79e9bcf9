"""Finds out which arguments a user's predicate takes."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, TypeAlias

from sips_gym.errors import SipsGymError

Form: TypeAlias = Literal["the observation", "the state", "the env", "both"]
"""What a predicate is given, in the words of the error. "both" is the env and the observation."""

# For each form of predicate with one argument, the attribute of an env's copy that it is given.
_ATTRIBUTES = {"the observation": "observation", "the state": "raw_state", "the env": "unwrapped"}


def as_test(
    name: str, predicate: Callable[..., Any], forms: Iterable[Form], example: Any
) -> Callable[[Any], bool]:
    """Return a predicate as a test of an env's copy, in the first form in which it gives a truth value.

    Args:
        name: The goal's name, for the error.
        predicate: The user's function.
        forms: In the order to try.
        example: A copy to try them on.
    """
    failures = []
    for form in forms:
        test = partial(_holds, predicate, form)
        try:
            test(example)
        except Exception as error:
            failures.append(f"given {form}, it raised {error!r}")
        else:
            return test
    raise SipsGymError(f"the goal {name!r} must return True or False, but {'; '.join(failures)}")


def _holds(predicate: Callable[..., Any], form: Form, copy: Any) -> bool:
    if form == "both":
        return bool(predicate(copy.unwrapped, copy.observation))
    return bool(predicate(getattr(copy, _ATTRIBUTES[form])))
