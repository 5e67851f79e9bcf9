"""Keeps envs as pickles, which are smaller than deep copies and several times quicker to copy from."""

import copy
import io
import pickle
import weakref
from enum import Enum
from types import FunctionType
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.wrappers.adapters.copying.copies import pickles_only_arguments

# No step changes these, and some do not pickle, so all copies share them.
_SHARED_TYPES = (
    type,
    FunctionType,
    weakref.ref,
    property,
    Enum,
    np.dtype,
    gym.Space,
    gym.envs.registration.EnvSpec,
)


class Snapshots:
    """Makes and opens pickles that hold what a deep copy would.

    They refer to shared objects that this instance keeps, so no other instance can open them.

    Args:
        rng: A generator that all copies share.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._parts: list[Any] = [rng]  # what the pickles refer to by number
        self._numbers: dict[int, int] = {}

    def take(self, value: Any) -> bytes:
        """Return a snapshot of a value that will not be changed again."""
        pickler = _Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
        pickler.snapshots = self
        pickler.dump(value)
        return file.getvalue()

    def open(self, snapshot: bytes) -> Any:
        """Return a new copy of a snapshot's value."""
        unpickler = _Unpickler(io.BytesIO(snapshot))
        unpickler.snapshots = self
        return unpickler.load()

    def number(self, value: Any) -> int | None:
        """Return the number of a value that is kept outside the pickles, or None if it belongs in them."""
        if value is self._parts[0]:
            return 0
        if not isinstance(value, _SHARED_TYPES) and not _copies_itself(value):
            return None
        number = self._numbers.get(id(value), 0)
        if self._parts[number] is not value:  # Ids change when this object is itself copied.
            number = self._numbers[id(value)] = len(self._parts)
            self._parts.append(value)
        return number

    def part(self, number: int) -> Any:
        """Return the value that is kept under a number: itself if it is shared, and otherwise a copy."""
        part, rng = self._parts[number], self._parts[0]
        return part if part is rng or isinstance(part, _SHARED_TYPES) else copy.deepcopy(part, {id(rng): rng})


def _copies_itself(value: Any) -> bool:
    return hasattr(type(value), "__deepcopy__") and not isinstance(value, np.ndarray | np.generic)


def _part(number: int) -> Any:
    """Do nothing. Pickles name this function, and `_Unpickler` calls `Snapshots.part` in its place."""


def _set_attributes(value: Any, attributes: dict[str, Any]) -> None:
    vars(value).update(attributes)


class _Pickler(pickle.Pickler):
    snapshots: Snapshots

    def reducer_override(self, value: Any) -> Any:
        number = None if value is _part else self.snapshots.number(value)
        if number is not None:
            return _part, (number,)
        if pickles_only_arguments(value):
            return object.__new__, (type(value),), vars(value), None, None, _set_attributes
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    snapshots: Snapshots

    def find_class(self, module: str, name: str) -> Any:
        return self.snapshots.part if module == __name__ else super().find_class(module, name)
