"""Numba's pipeline, arranged so that LLVM optimises each function once, and emits it once."""

import hashlib
from collections.abc import Iterator
from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.itanium_mangler import mangle
from numba.core.runtime import rtsys

from sips_gym.jit.tuned.passes import new_pipeline
from sips_gym.jit.tuned.typing import TypingContext


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """The code of one function."""

    def add_ir_module(self, ir_module: Any) -> None:
        """Tell LLVM that a write to an array leaves tuples alone, so that loops read their fields once."""
        for function in ir_module.functions:
            for argument in function.args:
                is_tuple = isinstance(getattr(argument.type, "pointee", None), ir.LiteralStructType)
                if is_tuple and argument.name.startswith("arg."):
                    argument.add_attribute("noalias")
        super().add_ir_module(ir_module)

    def add_linking_library(self, library: Any) -> None:
        if library is not rtsys.library:  # That holds reference counting, which kernels do without.
            super().add_linking_library(library)

    def _optimize_functions(self, ll_module: Any) -> None:
        """Leave them to the passes over the whole module."""
        ll_module.data_layout = self._codegen._data_layout


class _Source(_Library):
    """LLVM code that is copied into its callers, and never becomes machine code by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _MachineCode(_Library):
    """Code that exports its last addition: a function, or the wrapper that takes Python's arguments."""

    def _optimize_functions(self, ll_module: Any) -> None:
        super()._optimize_functions(ll_module)
        self._exports = {function.name for function in ll_module.functions if not function.is_declaration}

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # An internal function is dropped once it is inlined. A weak one may also come from the cache.
            if not function.is_declaration:
                function.linkage = "weak_odr" if function.name in self._exports else "internal"
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling = options.loop_interleaving = False  # Our loops are short.
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Subroutine(_MachineCode):
    """Machine code that callers find by its name, so that they need no copy."""

    def _get_module_for_linking(self) -> Any:
        return binding.parse_assembly("")


def subroutines(library: Any) -> Iterator[Any]:
    """Yield the subroutines that a library calls, directly or not, each after what it calls itself."""
    for linked in dict.fromkeys(library._linking_libraries):
        yield from subroutines(linked)
        if isinstance(linked, _Subroutine):
            yield linked


def _symbol(name: str, types: Any, *, abi_tags: Any = (), uid: int | None = None) -> str:
    """Name a function by a hash of its types. Spelt out, those of our tuples take thousands of letters."""
    digest = hashlib.sha256(repr((types, abi_tags)).encode()).hexdigest()
    return str(mangle(f"{name}_{digest[:16]}", (), uid=uid))


class _Compiler(Compiler):  # type: ignore[misc]
    _pipeline: Any = None  # One serves every function, since all have the same options.

    def define_pipelines(self) -> Any:
        _Compiler._pipeline = _Compiler._pipeline or new_pipeline(self.state)
        return [_Compiler._pipeline]

    def _start(self, library: type[_Library], func: Any) -> None:
        self.state.library = library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        self.state.targetctx = self.state.targetctx.subtarget(mangler=_symbol)
        self.state.typingctx = TypingContext(self.state.typingctx)


class CalleeCompiler(_Compiler):
    """Compiles a function as kernels call it."""

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        self._start(_Source if state.flags.forceinline else _Subroutine, func)
        state.flags.no_compile = True
        result = super().compile_extra(func)
        # Python cannot enter this code, but callers look a function up by its entry point.
        state.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        return result._replace(entry_point=result.fndesc)


class KernelCompiler(_Compiler):
    """Compiles a function as Python calls it."""

    def compile_extra(self, func: Any) -> Any:
        self._start(_MachineCode, func)
        return super().compile_extra(func)
