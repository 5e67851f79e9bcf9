"""Numba's passes from bytecode to LLVM code, without those that kernels have no use for."""

from typing import Any

from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import build_definitions
from numba.core.ssa import reconstruct_ssa
from numba.core.typed_passes import NativeLowering, PreLowerStripPhis
from numba.core.untyped_passes import ReconstructSSA

from sips_gym.jit.tuned.lowering import Lowerer

_NEEDLESS_PASSES = {
    "ir_processing",  # which the rewrites repeat
    "nopython_rewrites",  # for array expressions
    "inline_closure_likes",  # for nested functions and comprehensions
    "make_function_op_code_to_jit_function",  # likewise
    "inline_inlinables",  # for numba's own `inline` option
    "with_lifting",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",  # for `isinstance`
    "ir_legalization",  # which releases each variable's reference after its last use
    "annotate_types",
}


# Numba's versions of the next two also find each variable's lifetime, which only reference counting needs.


@register_pass(mutates_CFG=False, analysis_only=False)
class _ToSSA(ReconstructSSA):  # type: ignore[misc]
    _name = "sips_gym_to_ssa"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = reconstruct_ssa(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _FromSSA(PreLowerStripPhis):  # type: ignore[misc]
    _name = "sips_gym_from_ssa"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = self._strip_phi_nodes(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = "sips_gym_lowering"
    lowering_class = Lowerer


_REPLACEMENTS = {ReconstructSSA: _ToSSA, PreLowerStripPhis: _FromSSA, NativeLowering: _Lowering}


def new_pipeline(state: Any) -> Any:
    """Return the passes that compile a function."""
    pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
    needed = [(step, purpose) for step, purpose in pipeline.passes if step.name() not in _NEEDLESS_PASSES]
    pipeline.passes = [(_REPLACEMENTS.get(step, step), purpose) for step, purpose in needed]
    pipeline._ENFORCING = False  # It would find the lifetimes again after each pass.
    return pipeline
