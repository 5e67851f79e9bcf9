"""Finds the type of each call in a kernel with less work than numba does."""

from typing import Any

from numba import types
from numba.core.typing import signature

from sips_gym.jit.tuned.lowering import builtin_on_scalars

_signatures: dict[Any, Any] = {}  # by function and argument types


class TypingContext:
    """Numba's typing context with a memo, since inference asks about each call on every pass."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, func: Any, args: Any, kws: Any) -> Any:
        """Return the signature of a call, or None if there is none."""
        if kws:
            return self._context.resolve_function_type(func, args, kws)
        key = func, *args
        if _signatures.get(key) is None:
            _signatures[key] = self._resolve(func, args)
        return _signatures[key]

    def _resolve(self, function: Any, arguments: Any) -> Any:
        """Type the built-in functions that `lowering` emits in place, and that numba would compile apart."""
        builtin = builtin_on_scalars(function, arguments)
        kinds = [types.unliteral(kind) for kind in arguments]
        if builtin in (min, max):
            return signature(self._context.unify_types(*kinds), *kinds)
        if builtin is int:
            return signature(kinds[0] if isinstance(kinds[0], types.Integer) else types.intp, *kinds)
        return self._context.resolve_function_type(function, arguments, {})
