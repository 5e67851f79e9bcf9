"""Kernels compiled by our own arrangement of numba's internals.

Left to itself, numba optimises every function and turns it into machine code, and then does both again inside
each caller. Here a small function exists only inside its callers, and a large one only outside them. Python
calls a `Kernel`, and kernels call a `Callee`, which needs no code to unpack Python's arguments.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from sips_gym.jit import disk
from sips_gym.jit.settings import OPTIONS, compiling
from sips_gym.jit.tuned.caching import KernelCache
from sips_gym.jit.tuned.linking import CalleeCompiler, KernelCompiler
from sips_gym.jit.tuned.references import by_reference, by_value

_SMALL_INTEGERS = numba.uint8, numba.int32, numba.uint32


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A function as kernels call it."""

    def __init__(self, function: Callable[..., Any], *, forceinline: bool) -> None:
        options = OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
        super().__init__(function, targetoptions=options, pipeline_class=CalleeCompiler)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for all constants of a type, and once for all small integer types."""
        kinds = tuple(
            numba.int64 if kind in _SMALL_INTEGERS else kind for kind in map(numba.types.unliteral, args)
        )
        return super().get_call_template(kinds, kws)

    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function as Python calls it."""

    def __init__(self, function: Callable[..., Any], *, forceinline: bool) -> None:
        super().__init__(function, targetoptions=dict(OPTIONS), pipeline_class=KernelCompiler)
        self._cache = KernelCache(function, disk.load, disk.save)
        self._forceinline = forceinline

    @cached_property
    def _callee(self) -> Callee:
        return Callee(self.py_func, forceinline=self._forceinline)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, compiling():
            return super().compile(tuple(map(by_reference, sig)))

    def add_overload(self, cres: Any) -> None:
        """Register the code under the types that Python's values have."""
        self._insert([by_value(kind)._code for kind in cres.signature.args], cres.entry_point, False)
        self.overloads[tuple(cres.signature.args)] = cres


class _Arrays(NamedTuple):
    """A tuple that is large enough to be passed by reference."""

    a: NDArray[np.float64]
    b: NDArray[np.float64]
    c: NDArray[np.float64]
    d: NDArray[np.float64]


def self_test() -> None:
    """Compile, save, load and run a kernel that uses every part of this package. Raise if anything fails.

    A file in the cache folder records success, so this runs once for each release of numba.
    """
    passed = disk.cache_folder() / disk.file_name(self_test)
    with suppress(OSError):
        if passed.exists():
            return
    inlined = Callee(lambda arrays: arrays.b[0] + arrays[2][0], forceinline=True)
    called = Kernel(lambda arrays: inlined(arrays) * arrays.d[0], forceinline=False)

    def example(arrays: _Arrays) -> tuple[float, float]:
        arrays.c[:] = 1.0
        for index in range(len(arrays.c)):
            arrays.c[index] += max(int(arrays.b[-1]), 0)
        return called(arrays), 1 / arrays.a[0]

    saved: dict[str, bytes] = {}
    for loads in (0, 1):
        kernel = Kernel(example, forceinline=False)
        kernel._cache = KernelCache(example, saved.get, saved.__setitem__)
        result = kernel(_Arrays(*np.arange(4.0).reshape(4, 1)))
        if result != (9, math.inf) or len(kernel.stats.cache_hits) != loads:
            raise RuntimeError(f"a test kernel returned {result}, with {kernel.stats}")
    with suppress(OSError):
        passed.touch()
