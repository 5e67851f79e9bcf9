"""Walks the object graph of users' functions and objects, to find all that their behaviour can depend on."""

import random
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from functools import cached_property
from itertools import chain
from pathlib import Path
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

SCALARS = (type(None), int, float, complex, str, bytes, np.generic)
GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_LIBRARY_FOLDERS = (Path(__file__).parents[1], Path(sysconfig.get_path("stdlib")))
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_PICKLE_PROTOCOL = 4  # fixed, so that fingerprints do not follow Python's default


def contents(value: Any) -> Iterator[Any]:
    """Yield a value and all that it refers to, depth first. A repeated object is given as its index.

    The modules and classes of Python and of installed packages are not entered. Nor are sets, which have no
    order.
    """
    # Each object is kept, so that a later one cannot be given its id.
    seen: dict[int, tuple[int, Any]] = {}
    stack = [value]
    while stack:
        item = stack.pop()
        if id(item) in seen:
            yield seen[id(item)][0]
            continue
        # Whether equal constants are one object differs from process to process.
        if not isinstance(item, (*SCALARS, tuple, frozenset, CodeType)):
            seen[id(item)] = len(seen), item
        yield item
        stack += reversed(_parts(item))


def is_array(value: Any) -> bool:
    """Tell whether a value is an array of numbers, NumPy's or PyTorch's."""
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def as_numpy(array: Any) -> Any:
    """Return an array or a tensor, wherever it is kept, as a NumPy array."""
    return array if isinstance(array, np.ndarray) else array.numpy(force=True)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, (*SCALARS, *GENERATORS, Set)) or is_array(value):
        return []
    if type(value) in (list, tuple):
        return [len(value), *value]
    if type(value) is dict:
        return [len(value), *chain.from_iterable(value.items())]
    if isinstance(value, ModuleType):
        return [] if _is_library(value.__name__) else [_members(vars(value))]
    if isinstance(value, type):
        return [] if _is_library(value.__module__) else [value.__bases__, _members(vars(value))]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, Mapping) and not hasattr(value, "__dict__"):
        return [dict(value)]
    return [type(value), *_state(value)]


def _function_parts(function: FunctionType) -> list[Any]:
    cells = [_held_by(cell) for cell in function.__closure__ or ()]
    parts = [function.__code__, cells, function.__defaults__, function.__kwdefaults__]
    if _is_library(function.__globals__.get("__name__")):
        return parts
    # A name that is no global may be that of a module which the function imports.
    named = [function.__globals__.get(name, _own_module(name)) for name in _names(function.__code__)]
    return [*parts, named, vars(function)]


def _state(value: Any) -> list[Any]:
    """Return what a pickle of an object would hold, without the results that it has cached."""
    attributes = getattr(value, "__dict__", {})
    if "__wrapped__" in attributes:  # by functools.cache or numba.njit
        return [attributes["__wrapped__"]]
    if isinstance(value, BuiltinFunctionType):
        return [value.__self__]
    if isinstance(value, gym.Space):
        _ = value.np_random  # A space makes its generator on first use.
    try:
        reduced = value.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:  # Locks, open files and the like each raise an error of their own.
        reduced = (attributes,)
    if isinstance(reduced, str):
        return [reduced]
    cached = {name for name in attributes if isinstance(getattr(type(value), name, None), cached_property)}
    parts = []
    for part in reduced:
        if isinstance(part, dict):
            part = {name: item for name, item in part.items() if name not in cached} or None
        parts.append(list(part) if isinstance(part, Iterator) else part)
    return parts


def _members(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out Python's own bookkeeping, some of which changes as a program runs."""
    return {
        name: member
        for name, member in namespace.items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _names(code: CodeType) -> list[str]:
    inner = [name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part)]
    return [*code.co_names, *inner]


def _held_by(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has no value yet.
        return None


def _own_module(name: str) -> ModuleType | None:
    return None if _is_library(name) else sys.modules.get(name)


def _is_library(module_name: str | None) -> bool:
    module = sys.modules.get(str(module_name))
    if module is None or module_name == "__main__":
        return False
    if (file := getattr(module, "__file__", None)) is None:
        return True
    path = Path(file)
    return not _PACKAGE_FOLDERS.isdisjoint(path.parts) or any(map(path.is_relative_to, _LIBRARY_FOLDERS))
