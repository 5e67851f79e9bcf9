"""Compiled kernels on disk. A folder that is read-only, full or damaged costs time and nothing else.

Numba's own cache needs to write in order to read, raises on a full disk, trusts a damaged file and misses a
change to a function that a kernel calls. Here each file is named after all that went into it, and starts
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

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from sips_gym import __version__
from sips_gym.jit.linking import subroutines
from sips_gym.jit.references import by_value

_log = logging.getLogger("sips_gym")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class DiskCache(NullCache):  # type: ignore[misc]
    """The compiled versions of one kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            content = self._path(sig, target_context).read_bytes()
        except OSError:
            content = b""
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            _announce(cache_folder())
            return None
        target_context.refresh()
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
        path, payload = self._path(sig, cres.target_context), dumps((called, cres._reduce()))
        draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            _complain(path.parent, error.strerror)

    def _path(self, sig: Any, target_context: Any) -> Path:
        machine = target_context.codegen().magic_tuple(), numba.config.OPT, numba.config.BOUNDSCHECK
        parts = [
            machine,
            _compiler_source(),
            *_describe(tuple(map(by_value, sig)), set()),
            *_describe(self._function, set()),
        ]
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()
        return cache_folder() / f"{self._function.__name__}-{digest[:24]}"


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
    return _complain.cache_info().currsize == 0


@cache
def _announce(folder: Path) -> None:
    """Explain the wait the first time ever. A later run that compiles one more kernel is quiet about it."""
    try:
        (folder / "announced").touch(exist_ok=False)
    except FileExistsError:
        return
    except OSError:
        _log.warning("sips-gym is compiling its kernels.")
    else:
        _log.warning("sips-gym is compiling its kernels. Later runs reuse them.")


@cache
def _complain(folder: Path, reason: str) -> None:
    _log.warning(
        f"sips-gym cannot keep its kernels in {folder} ({reason}), so each run must build them. "
        "Set NUMBA_CACHE_DIR to a folder that can be written to."
    )


@cache
def _compiler_source() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _describe(item: Any, seen: set[int]) -> Iterator[Any]:
    """Yield what compiled code takes from a function, a constant or a type, the same in every process."""
    if hasattr(item, "py_func"):
        yield getattr(item, "_part", item).targetoptions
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
