"""Compiled kernels on disk. A folder that is read-only, full or damaged costs time and nothing else.

Numba's own cache needs to write in order to read, raises on a full disk, trusts a damaged file and misses a
change to a function that a kernel calls. Here each file is named by a hash of all its inputs, and starts
with a checksum, so that processes and installations can share a folder without a lock.
"""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba

from sips_gym import __version__
from sips_gym.jit.notices import note_compiling

_log = logging.getLogger("sips_gym")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def file_name(function: Callable[..., Any], *details: object) -> str:
    """Return a name that hashes a function, all that it calls, the compiler and any further details."""
    compiler = _compiler_source(), llvmlite.__version__, numba.config.OPT, numba.config.BOUNDSCHECK
    digest = hashlib.sha256(repr([compiler, *_describe((function, *details), set())]).encode()).hexdigest()
    return f"{function.__name__}-{digest[:24]}"


def load(name: str) -> bytes | None:
    """Return what was saved under a name, or None if the file is missing or damaged."""
    try:
        content = (cache_folder() / name).read_bytes()
    except OSError:
        content = b""
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if hashlib.sha256(payload).digest() != checksum:
        note_compiling(cache_folder())
        return None
    return payload


def save(name: str, payload: bytes) -> None:
    """Write a file atomically, or else log why that is not possible."""
    folder = cache_folder()
    draft = folder / f"{uuid.uuid4().hex}.tmp"
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(folder / name)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        warn_not_saved(f"{folder} ({error.strerror})", "NUMBA_CACHE_DIR")


@cache
def cache_folder() -> Path:
    """Return the folder for compiled kernels: in NUMBA_CACHE_DIR, the user's cache or else the package."""
    name = f"{__version__}-numba-{numba.__version__}-{sys.implementation.cache_tag}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots = [Path(chosen)]
    else:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
        roots = [Path(os.path.expanduser(home)), Path(__file__).with_name("__pycache__")]  # noqa: PTH111 (Path's can raise)
    folders = [root.absolute() / "sips-gym" / name for root in roots]
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            return folder
    return folders[0]


def keeps_kernels() -> bool:
    """Tell whether every kernel that this process compiled has been saved."""
    return warn_not_saved.cache_info().currsize == 0


@cache
def warn_not_saved(place: str, variable: str) -> None:
    """Log, once, that kernels cannot be written to a place, which an environment variable can change."""
    _log.warning(
        f"sips-gym cannot keep its kernels in {place}, so each run must build them. "
        f"Set {variable} to a folder that can be written to."
    )


@cache
def _compiler_source() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _describe(item: Any, seen: set[int]) -> Iterator[Any]:
    """Yield what compiled code takes from a function, a constant or a type, the same in every process."""
    if hasattr(item, "py_func"):
        yield getattr(item, "_callee", item).targetoptions
        item = item.py_func
    if isinstance(item, numba.types.BaseTuple):
        yield from _describe((getattr(item, "instance_class", None), *item.types), seen)
    elif isinstance(item, tuple):
        yield len(item)
        for part in item:
            yield from _describe(part, seen)
    elif isinstance(item, CodeType):
        yield item.co_code, item.co_names, item.co_argcount
        yield from _describe(item.co_consts, seen)
    elif isinstance(item, ModuleType):
        yield item.__name__
    elif isinstance(item, numba.types.Type) or not callable(item):
        yield pickle.dumps(item) if hasattr(item, "tobytes") else str(item)
    else:
        yield (
            getattr(item, "__module__", None),
            getattr(item, "__name__", None),
            getattr(item, "_fields", None),
        )
        if hasattr(item, "__code__") and item.__module__.startswith("sips_gym") and id(item) not in seen:
            seen.add(id(item))
            yield from _describe((item.__code__, item.__defaults__, *_globals_of(item)), seen)


def _globals_of(function: Any) -> Iterator[Any]:
    """Yield what a function names, in its own module or in another of ours, as in `heap.push`."""
    names = list(_names(function.__code__))
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    yield from named
    for module in named:
        if isinstance(module, ModuleType) and module.__name__.startswith("sips_gym"):
            yield from (vars(module)[name] for name in names if name in vars(module))
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
