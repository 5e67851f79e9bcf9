"""Passes large named tuples of arrays by reference.

Numba copies a tuple into every call and variable, seven words for each array. With dozens of arrays, those
copies are most of what LLVM has to read and remove.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, lower_getattr_generic, models, register_model, unbox

_FEWEST_ARRAYS = 4  # A smaller tuple is cheap to copy.


class Reference(types.NamedTuple):  # type: ignore[misc]
    """The address of a named tuple, which lives as long as the call from Python."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(tuple(map(by_reference, target)), target.instance_class)
        self.name = f"&{target.name}"


def by_reference(kind: Any) -> Any:
    """Return the type as which kernels see a value of this type."""
    is_large = isinstance(kind, types.BaseNamedTuple) and _count_arrays(kind) >= _FEWEST_ARRAYS
    return Reference(kind) if is_large else kind


def by_value(kind: Any) -> Any:
    """Undo `by_reference`."""
    return kind.target if isinstance(kind, Reference) else kind


def _count_arrays(kind: Any) -> int:
    return (
        sum(map(_count_arrays, kind)) if isinstance(kind, types.BaseTuple) else isinstance(kind, types.Array)
    )


@register_model(Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@unbox(Reference)  # type: ignore[untyped-decorator]
def _unbox(reference: Reference, value: Any, unboxer: Any) -> Any:
    address = cgutils.alloca_once(unboxer.builder, unboxer.context.get_value_type(reference.target))
    return NativeValue(address, is_error=_fill(unboxer, reference, value, address))


def _fill(unboxer: Any, reference: Reference, value: Any, address: Any) -> Any:
    """Write a tuple's fields in place, and tell whether any failed. The types are taken on trust."""
    builder, failed = unboxer.builder, cgutils.false_bit
    for position, kind in enumerate(reference):
        item = unboxer.pyapi.tuple_getitem(value, position)
        field = cgutils.gep_inbounds(builder, address, 0, position)
        if isinstance(kind, Reference):
            error = _fill(unboxer, kind, item, field)
        elif isinstance(kind, types.Array):
            status = unboxer.pyapi.numba_array_adaptor(item, builder.bitcast(field, cgutils.voidptr_t))
            error = cgutils.is_not_null(builder, status)
        else:
            native = unboxer.unbox(kind, item)
            builder.store(native.value, field)
            error = native.is_error
        failed = builder.or_(failed, error)
    return failed


@lower_builtin("static_getitem", Reference, types.IntegerLiteral)  # type: ignore[untyped-decorator]
def _read_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _read(builder, signature.args[0], *arguments)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    return _read(builder, reference, address, reference.fields.index(name))


def _read(builder: Any, reference: Reference, address: Any, position: int) -> Any:
    field = cgutils.gep_inbounds(builder, address, 0, position % len(reference))
    return field if isinstance(reference[position], Reference) else builder.load(field)
