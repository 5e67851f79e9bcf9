"""Turns numba's typed instructions into less LLVM code than numba does.

Numba keeps variables, arrays and ranges on the stack, and leaves LLVM to tidy up. One array access is then
about 40 instructions, which Python must build and print, and LLVM must parse and remove. Here the commonest
expressions work on values instead. Any other is left to numba.
"""

import operator
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.lowering import Lower
from numba.cpython.builtins import do_minmax
from numba.np.arrayobj import load_item, store_item

SCALARS = (types.Integer, types.Float, types.Boolean)
_COMPARISONS: dict[object, Callable[[Any, Any], Any]] = {min: operator.lt, max: operator.gt}


def builtin_on_scalars(function: Any, arguments: Sequence[Any]) -> Any:
    """Return `min`, `max`, `int` or another function that a type stands for, if it is called on numbers."""
    is_builtin = isinstance(function, types.Function)
    return function.typing_key if is_builtin and all(isinstance(a, SCALARS) for a in arguments) else None


class Lowerer(Lower):  # type: ignore[misc]
    """Lowers one function. Each `_lower_` method returns None for a case that it leaves to numba."""

    def _find_singly_assigned_variable(self) -> None:
        """Choose the variables that need no stack slot: those assigned once, ahead of every use."""
        self._flow = compute_cfg_from_blocks(self.func_ir.blocks)
        dominators = self._flow.dominators()
        assignments: Counter[str] = Counter()
        homes: dict[str, int] = {}
        unsure: set[str] = set()
        for label in self._flow.topo_order():
            for instruction in self.blocks[label].body:
                target = instruction.target if isinstance(instruction, ir.Assign) else None
                for used in instruction.list_vars():
                    if used is not target and homes.get(used.name) not in dominators[label]:
                        unsure.add(used.name)
                if target is not None:
                    assignments[target.name] += 1
                    homes[target.name] = label
        self._singly_assigned_vars = {name for name, count in assignments.items() if count == 1} - unsure
        self._blk_local_varmap: dict[str, Any] = {}

    def lower_function_body(self) -> Any:
        """Lower each block after those that dominate it, so that their values exist."""
        order = self._flow.topo_order()
        self.blkmap = {label: self.function.append_basic_block(f"B{label}") for label in order}
        self.pre_lower()
        entry = self.builder.basic_block
        for label in order:
            self.builder.position_at_end(self.blkmap[label])
            for instruction in self.blocks[label].body:
                self.loc = instruction.loc
                self.lower_inst(instruction)
        self.post_lower()
        return entry

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.Assign):
            self.storevar(self.lower_assign(self.typeof(inst.target.name), inst), inst.target.name)
        elif isinstance(inst, ir.StaticSetItem) and isinstance(self.typeof(inst.target.name), types.Array):
            if not (inst.index == slice(None) and self._fill(inst.target, inst.value)):
                self.lower_setitem(inst.target, inst.index_var, inst.value, self.fndesc.calltypes[inst])
        else:
            super().lower_inst(inst)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def alloca(self, name: str, type: Any) -> Any:
        return cgutils.alloca_once(self.builder, self.context.get_value_type(type))

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        shortcut = getattr(self, f"_lower_{expr.op}", None)
        result = shortcut(expr) if shortcut else None
        if result is None:
            return super().lower_expr(resty, expr)
        return self.context.cast(self.builder, *result, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        array, indices = self.typeof(target_var.name), self._indices(target_var, index_var)
        if indices is None or len(indices) < array.ndim:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        value = self._load(value_var, signature.args[2])
        value = self.context.cast(self.builder, value, signature.args[2], array.dtype)
        return store_item(self.context, self.builder, array, value, self._address(target_var, indices))

    # Arrays

    def _lower_getitem(self, expr: Any) -> Any:
        index = expr.index_var if expr.op == "static_getitem" else expr.index
        if index is None or (indices := self._indices(expr.value, index)) is None:
            return None
        array, address = self.typeof(expr.value.name), self._address(expr.value, indices)
        if len(indices) == array.ndim:
            return load_item(self.context, self.builder, array, address), array.dtype
        row = array.copy(ndim=array.ndim - len(indices))
        axes = range(len(indices), array.ndim)
        shape, strides = ([self._field(expr.value, name, a) for a in axes] for name in ("shape", "strides"))
        size = shape[0]
        for length in shape[1:]:
            size = self.builder.mul(size, length)
        view = self._struct(
            row,
            nitems=size,
            itemsize=self._field(expr.value, "itemsize"),
            data=address,
            shape=cgutils.pack_array(self.builder, shape),
            strides=cgutils.pack_array(self.builder, strides),
        )
        return view, row

    _lower_static_getitem = _lower_getitem

    def _fill(self, target: Any, source: Any) -> bool:
        """Set every item of a contiguous array to one number. Tell whether the variables are such."""
        array = self.typeof(target.name)
        if array.layout != "C" or not isinstance(self.typeof(source.name), SCALARS):
            return False
        value, first = self._load(source, array.dtype), self._field(target, "data")
        with cgutils.for_range(self.builder, self._field(target, "nitems")) as loop:
            store_item(self.context, self.builder, array, value, self.builder.gep(first, [loop.index]))
        return True

    def _lower_getattr(self, expr: Any) -> Any:
        array = self.typeof(expr.value.name)
        if isinstance(array, types.Array) and expr.attr == "shape":
            return self._field(expr.value, "shape"), types.UniTuple(types.intp, array.ndim)
        return None

    def _indices(self, array: Any, index: Any) -> list[Any] | None:
        """Return the integers that index a contiguous array, with negative ones counted from its end."""
        kind, builder = self.typeof(array.name), self.builder
        if not isinstance(kind, types.Array) or kind.layout != "C" or self.context.enable_boundscheck:
            return None
        given = self.typeof(index.name)
        kinds = list(given) if isinstance(given, types.BaseTuple) else [given]
        if not kinds or not all(isinstance(part, types.Integer) for part in kinds):
            return None
        value = self.loadvar(index.name)
        values = cgutils.unpack_tuple(builder, value) if isinstance(given, types.BaseTuple) else [value]
        indices = []
        for axis, (value, part) in enumerate(zip(values, kinds, strict=True)):
            position = self.context.cast(builder, value, part, types.intp)
            if part.signed and getattr(part, "literal_value", -1) < 0:
                from_end = builder.add(position, self._field(array, "shape", axis))
                position = builder.select(cgutils.is_neg_int(builder, position), from_end, position)
            indices.append(position)
        return indices

    def _address(self, array: Any, indices: list[Any]) -> Any:
        """Return where an item, or a row, of a contiguous array begins."""
        offset = indices[0]
        for axis in range(1, self.typeof(array.name).ndim):
            offset = self.builder.mul(offset, self._field(array, "shape", axis))
            if axis < len(indices):
                offset = self.builder.add(offset, indices[axis])
        return self.builder.gep(self._field(array, "data"), [offset])

    # Loops over a range

    def _lower_getiter(self, expr: Any) -> Any:
        span = self.typeof(expr.value.name)
        if not isinstance(span, types.RangeType):
            return None
        start, stop, step = (self._field(expr.value, name) for name in ("start", "stop", "step"))
        counter = cgutils.alloca_once(self.builder, start.type)
        self.builder.store(start, counter)
        return self._struct(span.iterator_type, iter=counter, stop=stop, step=step), span.iterator_type

    def _lower_iternext(self, expr: Any) -> Any:
        iterator, builder = self.typeof(expr.value.name), self.builder
        if not isinstance(iterator, types.RangeIteratorType):
            return None
        counter, stop, step = (self._field(expr.value, name) for name in ("iter", "stop", "step"))
        current = builder.load(counter)
        if iterator.yield_type.signed:
            is_above, is_below = (builder.icmp_signed(sign, current, stop) for sign in "><")
            goes_on = builder.select(cgutils.is_neg_int(builder, step), is_above, is_below)
            builder.store(builder.add(current, step, flags=["nsw"]), counter)
        else:
            goes_on = builder.icmp_unsigned("<", current, stop)
            builder.store(builder.add(current, step), counter)
        pair = types.Pair(iterator.yield_type, types.boolean)
        return self._struct(pair, first=current, second=goes_on), pair

    def _lower_pair_first(self, expr: Any) -> Any:
        return self._field(expr.value, "first"), self.typeof(expr.value.name).first_type

    def _lower_pair_second(self, expr: Any) -> Any:
        return self._field(expr.value, "second"), self.typeof(expr.value.name).second_type

    # Arithmetic and built-in functions

    def _lower_binop(self, expr: Any) -> Any:
        """Skip numba's three attempts to specialise on a constant, which only serve powers."""
        function = expr.immutable_fn if expr.op == "inplace_binop" else expr.fn
        signature = self.fndesc.calltypes[expr]
        if function is operator.pow or not all(isinstance(kind, SCALARS) for kind in signature.args):
            return None
        operands = list(map(self._load, (expr.lhs, expr.rhs), signature.args))
        implementation = self.context.get_function(function, signature)
        return implementation(self.builder, operands), signature.return_type

    _lower_inplace_binop = _lower_binop

    def _lower_call(self, expr: Any) -> Any:
        function, result = self.typeof(expr.func.name), self.fndesc.calltypes[expr].return_type
        kinds = [self.typeof(argument.name) for argument in expr.args]
        if expr.kws or expr.vararg:
            return None
        if isinstance(function, types.Dispatcher):
            return self._call_kernel(function.dispatcher, expr)
        if getattr(function, "typing_key", None) is len and isinstance(kinds[0], types.Array):
            return self._field(expr.args[0], "shape", 0), result
        builtin = builtin_on_scalars(function, kinds)
        if builtin is range and len(kinds) < 3:
            number = self.context.get_value_type(result.dtype)
            start, stop = [number(0), *(self._load(argument, result.dtype) for argument in expr.args)][-2:]
            return self._struct(result, start=start, stop=stop, step=number(1)), result
        if builtin is int:
            return self._load(expr.args[0], result), result
        if builtin in _COMPARISONS:
            values = [self._load(argument, result) for argument in expr.args]
            kinds = [result] * len(values)
            return do_minmax(self.context, self.builder, kinds, values, _COMPARISONS[builtin]), result
        return None

    def _call_kernel(self, callee: Any, expr: Any) -> Any:
        """Call another function of ours. If it raises, return its status, without decoding that."""
        builder, convention, signature = self.builder, self.call_conv, self.fndesc.calltypes[expr]
        if len(expr.args) < len(signature.args) or isinstance(signature.return_type, types.Optional):
            return None
        compiled = callee.overloads[signature.args]
        self.context.add_linking_libs([compiled.library])
        function = self.context.declare_function(builder.module, compiled.fndesc)
        values = list(map(self._load, expr.args, signature.args))
        arguments = self.context.get_arg_packer(signature.args).as_arguments(builder, values)
        result = cgutils.alloca_once(builder, function.args[0].type.pointee)
        status = builder.call(function, [result, convention._get_excinfo_argument(self.function), *arguments])
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            builder.ret(status)
        returned = self.context.get_returned_value(builder, signature.return_type, builder.load(result))
        return returned, signature.return_type

    # Values

    def _load(self, variable: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def _field(self, variable: Any, name: str, *path: int) -> Any:
        model = self.context.data_model_manager[self.typeof(variable.name)]
        value, position = self.loadvar(variable.name), model.get_field_position(name)
        while isinstance(value, llvm.InsertValue) and not path:  # The struct was built in this function.
            if value.indices == [position]:
                return value.value
            value = value.aggregate
        return self.builder.extract_value(value, [position, *path])

    def _struct(self, kind: Any, **fields: Any) -> Any:
        """Return a struct with some fields set, and the others zero."""
        model = self.context.data_model_manager[kind]
        struct = model.get_value_type()(None)
        for name, value in fields.items():
            struct = self.builder.insert_value(struct, value, model.get_field_position(name))
        return struct
