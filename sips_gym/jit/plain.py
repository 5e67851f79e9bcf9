"""Kernels as `numba.jit` compiles them, with no use of numba's internal modules.

Numba's cache works in a temporary folder, whose contents `disk` stores as one file. So a cache folder that is
read-only, full or damaged is as harmless as it is with `tuned`.
"""

import pickle
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from sips_gym.jit import disk
from sips_gym.jit.settings import OPTIONS, compiling, configured

_lock = threading.RLock()  # `numba.config` belongs to the whole process.


def kernel(function: Callable[..., Any], *, forceinline: bool) -> Any:
    """Return a function that is compiled whether Python or a kernel calls it."""
    with _lock, configured("DISABLE_JIT", False):
        dispatcher = numba.jit(function, forceinline=forceinline, **OPTIONS)
    dispatcher.compile = partial(_compile, dispatcher, dispatcher.compile)
    return dispatcher


def callee(function: Callable[..., Any], *, forceinline: bool) -> Any:
    """Return a function that is compiled only when a kernel calls it."""
    return register_jitable(forceinline=forceinline, **OPTIONS)(function)


def _compile(dispatcher: Any, compile_for: Callable[[Any], Any], types: Any) -> Any:
    """Load or compile a kernel for the types of its arguments, and return its entry point."""
    with _lock, compiling():
        if types not in dispatcher.signatures:
            try:
                _compile_through_cache(dispatcher, compile_for, types)
            except OSError as error:  # There is no temporary folder, or it is full.
                disk.warn_not_saved(f"a temporary folder ({error.strerror})", "TMPDIR")
        return compile_for(types)


def _compile_through_cache(dispatcher: Any, compile_for: Callable[[Any], Any], types: Any) -> None:
    name = disk.file_name(dispatcher.py_func, types, "plain")
    payload = disk.load(name)
    stored: dict[str, bytes] = pickle.loads(payload) if payload else {}
    with tempfile.TemporaryDirectory() as folder:
        for relative, content in stored.items():
            Path(folder, relative).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, relative).write_bytes(content)
        with configured("CACHE_DIR", folder):
            dispatcher.enable_caching()
        compile_for(types)
        files = [path for path in Path(folder).rglob("*") if path.is_file()]
        current = {str(path.relative_to(folder)): path.read_bytes() for path in files}
    if current != stored:
        disk.save(name, pickle.dumps(current))
