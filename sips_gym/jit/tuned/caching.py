"""Turns a kernel's machine code, and that of the subroutines that it calls, into bytes and back."""

import pickle
from collections.abc import Callable
from typing import Any

from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from sips_gym.jit.disk import file_name
from sips_gym.jit.tuned.linking import subroutines
from sips_gym.jit.tuned.references import by_value


class KernelCache(NullCache):  # type: ignore[misc]
    """The compiled versions of one kernel, which `load` and `save` store by name."""

    def __init__(
        self,
        function: Callable[..., Any],
        load: Callable[[str], bytes | None],
        save: Callable[[str, bytes], None],
    ) -> None:
        self._function, self._load, self._save = function, load, save

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (payload := self._load(self._name(sig, target_context))) is None:
            return None
        called, result = pickle.loads(payload)
        for code in called:
            target_context.codegen().unserialize_library(code)
        return CompileResult._rebuild(target_context, *result)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            raise TypeError(f"{self._function.__qualname__} holds an address, so it cannot be kept on disk")
        called = [
            library.serialize_using_object_code() for library in dict.fromkeys(subroutines(cres.library))
        ]
        self._save(self._name(sig, cres.target_context), dumps((called, cres._reduce())))

    def _name(self, sig: Any, target_context: Any) -> str:
        return file_name(self._function, tuple(map(by_value, sig)), target_context.codegen().magic_tuple())
