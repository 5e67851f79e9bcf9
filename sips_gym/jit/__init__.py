"""The decorators that compile kernels with numba.

There are two implementations, which give the same results. `tuned` compiles about four times as fast, but
relies on numba's internals. `plain` is used wherever those are not known to work.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from sips_gym.jit import plain

_Function = TypeVar("_Function", bound=Callable[..., Any])
_KNOWN_VERSIONS = {f"0.{minor}" for minor in range(61, 69)}  # those on which `tuned` has been tested


def _choose_implementation() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return what makes a function callable from Python and from kernels, and from kernels alone."""
    if ".".join(numba.__version__.split(".")[:2]) not in _KNOWN_VERSIONS:
        reason = f"numba {numba.__version__} is not a version that it knows"
    else:
        try:
            from sips_gym.jit import tuned

            tuned.self_test()
        except Exception as error:  # Internals that have changed can fail in any way.
            reason = f"numba's internals have changed ({error!r})"
        else:
            return tuned.Kernel, tuned.Callee
    logging.getLogger("sips_gym").info(f"sips-gym compiles with plain numba, since {reason}.")
    return plain.kernel, plain.callee


_Kernel, _Callee = _choose_implementation()


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the result on disk. It must not allocate arrays."""
    return cast(_Function, _Kernel(function, forceinline=False))


def inline_kernel(function: _Function) -> _Function:
    """Like `kernel`, but copied into the kernels that call it: for a short step in their innermost loops."""
    return cast(_Function, _Kernel(function, forceinline=True))


def inline(function: _Function) -> _Function:
    """Make a small function part of each kernel that calls it. Called from Python, it runs as Python."""
    return cast(_Function, _Callee(function, forceinline=True))


@intrinsic  # type: ignore[untyped-decorator]
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    """Count the zero bits below an integer's lowest set bit. Kernels call it as `trailing_zeros(word)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero_is_undefined = context.get_constant(numba.boolean, False)
        return builder.cttz(arguments[0], zero_is_undefined)

    return word(word), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, offset: Any) -> Any:
    """Start to load an item into the cache. Kernels call it as `prefetch(array, flat_offset)`.

    It has no other effect, even if the offset is out of bounds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        position = context.cast(builder, arguments[1], offset, numba.intp)
        address = builder.bitcast(builder.gep(data, [position]), ir.IntType(8).as_pointer())
        hints = [ir.IntType(32)(hint) for hint in (0, 3, 1)]  # for reading; into every level; as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [address, *hints])
        return context.get_dummy_value()

    return numba.void(array, offset), generate
