"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent
_SHARED = ("planning/**/*.py", "baselines/*.py")  # where kernels call those of other files


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the result on disk.

    Kernels do not allocate. That lets numba skip reference counting, which would otherwise cost more than
    the work on a state whenever one kernel hands a tuple of arrays to another.
    """
    return _compile(function)


def inline(function: _Function) -> _Function:
    """Like `kernel`, for a small function that only kernels call."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def _compile(function: _Function, **options: bool) -> _Function:
    compiled = numba.njit(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
    try:
        compiled.enable_caching()
    except RuntimeError:  # No folder can be written to, so each process compiles for itself.
        pass
    finally:
        numba.config.CACHE_DIR = default
    return cast(_Function, compiled)


@cache
def _cache_folder() -> str:
    """Name the folder after the shared kernels' source: numba only notices changes to a kernel's own file."""
    sources = [
        path.read_bytes() for path in sorted(path for files in _SHARED for path in _PACKAGE.glob(files))
    ]
    shared = [Path(__file__).read_bytes(), *(s for s in sources if b"from sips_gym.jit import" in s)]
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    root = os.environ.get("NUMBA_CACHE_DIR") or os.path.expanduser(home)  # noqa: PTH111 (Path's can raise)
    return str(Path(root, "sips-gym", hashlib.sha256(b"".join(shared)).hexdigest()[:16]))


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once a process."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("sips_gym."):
            self.given = True
            logging.getLogger("sips_gym").warning("sips-gym is compiling its kernels. Later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
