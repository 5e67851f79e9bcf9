"""Calls to a kernel that skip numba's dispatch on types, which can cost more than the kernel itself."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def direct(kernel: _Function) -> _Function:
    """Return a function that runs a kernel as compiled for the types of its first call.

    Nothing checks later calls. Their arrays must have the same dtypes, dimensions and order in memory.
    """

    def first_call(*arguments: Any) -> Any:
        machine_code = cast(Any, kernel).compile(tuple(map(numba.typeof, arguments)))
        # A `partial` is written in C, so pointing it at the machine code saves a Python call each time.
        # Its attributes keep the kernel, which owns that code, alive.
        cast(Any, call).__setstate__((machine_code, (), {}, {"kernel": kernel}))
        return machine_code(*arguments)

    call = partial(first_call)
    return cast(_Function, call)


def direct_by_case(kernel: _Function) -> dict[bool, _Function]:
    """Return two `direct` calls, for a kernel with an optional argument. The key is whether that is None."""
    return {is_none: direct(kernel) for is_none in (False, True)}
