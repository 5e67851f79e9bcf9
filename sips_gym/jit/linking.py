"""Numba's pipeline, arranged so that LLVM optimises a kernel and its parts together, and only once."""

from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_PYTHON_ENTRY = "_ZN7cpython"  # how numba starts the name of the function that takes Python's arguments
# These serve array expressions, closures, `with` and `isinstance`, none of which kernels use.
_SLOW_PASSES = {"nopython_rewrites", "inline_closure_likes", "with_lifting", "LiteralPropagation"}


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, ir_module: Any) -> None:
        """Tell LLVM that a write to an array never changes a tuple, so that loops keep its fields at hand."""
        for function in ir_module.functions:
            for argument in function.args:
                is_tuple = isinstance(getattr(argument.type, "pointee", None), ir.LiteralStructType)
                if is_tuple and argument.name.startswith("arg."):
                    argument.add_attribute("noalias")
        super().add_ir_module(ir_module)


class _PartLibrary(_Library):
    """LLVM code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    """A kernel with all its parts."""

    def _optimize_functions(self, ll_module: Any) -> None:
        """Leave them to the passes over the whole module."""
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Let LLVM drop each part that it has inlined, since nothing else calls this copy."""
        for function in self._final_module.functions:
            if not function.is_declaration and not function.name.startswith(_PYTHON_ENTRY):
                function.linkage = "internal"
        super()._optimize_final_module()


class _Compiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].name() not in _SLOW_PASSES]
        return [pipeline]


class PartCompiler(_Compiler):
    """Compiles a function that only kernels call."""

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        state.library = _PartLibrary(state.targetctx.codegen(), func.__qualname__)
        state.flags.no_compile = True
        result = super().compile_extra(func)
        # There is no machine code to enter, but callers look a function up by its entry point.
        state.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        return result._replace(entry_point=result.fndesc)


class KernelCompiler(_Compiler):
    """Compiles a function that Python calls."""

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)
