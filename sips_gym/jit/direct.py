"""Calls to a kernel that skip numba's dispatch on types, which can cost more than the kernel itself."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def direct(kernel: _Function) -> _Function:
    """Return a function that runs a kernel as compiled for the types of its first call.

    Nothing checks later calls. Their arrays must have the same dtypes, dimensions and order in memory.
    """
    machine_code: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal machine_code
        if machine_code is None:
            machine_code = cast(Any, kernel).compile(tuple(map(numba.typeof, arguments)))
        return machine_code(*arguments)

    return cast(_Function, call)
