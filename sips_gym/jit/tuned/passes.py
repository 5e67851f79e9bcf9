"""Numba's passes from bytecode to LLVM code, without those that kernels have no use for."""

from functools import partial
from typing import Any

from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import build_definitions
from numba.core.rewrites import rewrite_registry
from numba.core.ssa import reconstruct_ssa
from numba.core.typed_passes import NativeLowering, PreLowerStripPhis
from numba.core.untyped_passes import GenericRewrites, ReconstructSSA

from sips_gym.jit.tuned.lowering import Lowerer

_NEEDLESS_PASSES = {
    "ir_processing",  # which finds each variable's lifetime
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


# Numba's versions of the next three also find those lifetimes, which only reference counting needs.


@register_pass(mutates_CFG=False, analysis_only=False)
class _FindConstants(GenericRewrites):  # type: ignore[misc]
    """Marks the indices, operands and exceptions that are constant."""

    _name = "sips_gym_find_constants"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for kind in rewrite_registry.rewrites["before-inference"]:
            rewrite = kind(state)
            for label in blocks:
                while rewrite.match(state.func_ir, blocks[label], state.typemap, state.calltypes):
                    blocks[label] = rewrite.apply()
        return True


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


_REPLACEMENTS = {
    GenericRewrites: _FindConstants,
    ReconstructSSA: _ToSSA,
    PreLowerStripPhis: _FromSSA,
    NativeLowering: _Lowering,
}


def new_pipeline(state: Any) -> Any:
    """Return the passes that compile a function."""
    pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
    needed = [(step, purpose) for step, purpose in pipeline.passes if step.name() not in _NEEDLESS_PASSES]
    pipeline.passes = [(_REPLACEMENTS.get(step, step), purpose) for step, purpose in needed]
    pipeline._runPass = partial(_run_pass, pipeline)
    return pipeline


def _run_pass(pipeline: Any, index: int, step: Any, state: Any) -> None:
    """Numba's own version also spells out every type for its profiler, and finds the lifetimes again."""
    step.analysis = pipeline._analysis
    step.run_pass(state)
