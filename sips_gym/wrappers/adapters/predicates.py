"""Finds out which arguments a user's predicate takes."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from sips_gym.errors import SipsGymError

_Form = TypeVar("_Form", bound=Callable[..., tuple[Any, ...]])


def first_accepted(
    name: str, predicate: Callable[..., Any], forms: Mapping[str, _Form], *example: Any
) -> _Form:
    """Return the first form of arguments on which a predicate gives a truth value.

    Args:
        name: The goal's name, for the error.
        predicate: The user's function.
        forms: By their descriptions, functions that each make the predicate's arguments.
        example: What to call each form with.
    """
    failures = []
    for description, form in forms.items():
        try:
            bool(predicate(*form(*example)))
        except Exception as error:
            failures.append(f"given {description}, it raised {error!r}")
        else:
            return form
    raise SipsGymError(f"the goal {name!r} must return True or False, but {'; '.join(failures)}")
