"""How kernels are compiled.

Left to itself, numba optimises every function and turns it into machine code, and then does both again inside
each caller. Here a small function exists only inside its callers, and a large one only outside them. Python
calls a `_Kernel`, and kernels call a `_Part`, which needs no code to unpack Python's arguments.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from sips_gym.jit.disk import DiskCache
from sips_gym.jit.linking import KernelCompiler, PartCompiler
from sips_gym.jit.references import by_reference, by_value

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the result on disk.

    Kernels do not allocate. That lets numba skip reference counting, which would otherwise cost more than
    the work on a state whenever one kernel hands a tuple of arrays to another.
    """
    return cast(_Function, _Kernel(function, forceinline=False))


def inline_kernel(function: _Function) -> _Function:
    """Like `kernel`, but copied into the kernels that call it: for a short step in their innermost loops."""
    return cast(_Function, _Kernel(function, forceinline=True))


def inline(function: _Function) -> _Function:
    """Make a small function part of each kernel that calls it. Called from Python, it runs as Python."""
    return cast(_Function, _Part(function, forceinline=True))


class _Part(CPUDispatcher):  # type: ignore[misc]
    """A function as kernels call it."""

    def __init__(self, function: Callable[..., Any], *, forceinline: bool) -> None:
        options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
        super().__init__(function, targetoptions=options, pipeline_class=PartCompiler)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for all constants of a type and, unless inlined, once for all small integer types."""
        kinds = tuple(map(numba.types.unliteral, args))
        if not self.targetoptions["forceinline"]:
            kinds = tuple(numba.int64 if kind in (numba.int32, numba.uint32) else kind for kind in kinds)
        return super().get_call_template(kinds, kws)

    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function as Python calls it."""

    def __init__(self, function: Callable[..., Any], *, forceinline: bool) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS), pipeline_class=KernelCompiler)
        self._cache = DiskCache(function)
        self._part = _Part(function, forceinline=forceinline)

    @property
    def _numba_type_(self) -> Any:
        return self._part._numba_type_

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, _compiling():
            return super().compile(tuple(map(by_reference, sig)))

    def add_overload(self, cres: Any) -> None:
        """File the code under the types that Python's values have."""
        self._insert([by_value(kind)._code for kind in cres.signature.args], cres.entry_point, False)
        self.overloads[tuple(cres.signature.args)] = cres


@contextmanager
def _compiling() -> Iterator[None]:
    """Pause the garbage collector, which would rescan the compiler's many objects, and NUMBA_DISABLE_JIT.

    That setting is for the user's own functions. Kernels rely on machine arithmetic and on records, which
    mean something else in Python, so they are compiled all the same.
    """
    was_collecting, was_disabled = gc.isenabled(), numba.config.DISABLE_JIT
    gc.disable()
    numba.config.DISABLE_JIT = False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_disabled
        if was_collecting:
            gc.enable()
