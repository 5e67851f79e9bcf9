"""Reads the signatures of users' functions, to call them with the arguments that they take."""

import inspect
from collections.abc import Callable
from typing import Any


def call_error(
    function: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any], follow_wrapped: bool = True
) -> TypeError | None:
    """Return the error that a function's signature gives for some arguments, or None if it takes them."""
    try:
        inspect.signature(function, follow_wrapped=follow_wrapped).bind(*arguments, **keywords)
    except TypeError as error:
        return error
    except ValueError as error:  # Some built-in functions have no signature, nor has a faulty `partial`.
        return error.__cause__ if isinstance(error.__cause__, TypeError) else None
    return None


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Return a function's parameters, or none if it has no signature."""
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:  # as in `call_error`
        return []
