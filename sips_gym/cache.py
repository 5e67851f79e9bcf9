"""The memory budget of a process: 1,024 MB, or what the variable SIPS_GYM_MEMORY_MB says.

Seven eighths of it go to an LRU cache of what is costly to make, such as ground tasks and exact values, which
all envs and observers share. An item in it is immutable, or has its own lock. The rest is divided among the
private caches of the observers and agents that are alive. No result depends on what is cached.
"""

import os
import threading
import weakref
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, Protocol, TypeVar

from cachetools import LRUCache

from sips_gym.errors import SipsGymError

_DEFAULT_MB = "1024"
# Private caches get little: they are quick to rebuild, and memory use stops growing once they are full.
_KEPT_SHARE = 7 / 8
_MAX_ITEMS = 32  # An item keeps its world alive, whose size is unknown, so their number is limited too.


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_Item = TypeVar("_Item", bound=_Sized)

_lock = threading.RLock()  # It guards the two tables, and is never held while anything is computed.
_working: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()


class Identity:
    """A key that compares an object by identity. It keeps the object alive, so its id is not reused."""

    def __init__(self, thing: object) -> None:
        self._thing = thing

    def __hash__(self) -> int:
        return id(self._thing)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Identity) and other._thing is self._thing


def kept(key: Hashable, make: Callable[[], _Item]) -> _Item:
    """Return the cached item for a key, or make and cache it. Each call reads its `nbytes` again.

    The least recently used items are evicted to make room. An evicted item remains valid.
    """
    with _lock:
        item: _Item | None = _items().get(key)
    if item is None:
        item = make()
    with _lock:
        first: _Item = _items().get(key, item)  # Another thread may have made it meanwhile.
        _items()[key] = first
    return first


def shared(make: Callable[..., _Item], world: object, *arguments: Hashable) -> _Item:
    """Return `make(world, *arguments)`, cached by the arguments and by the identity of the world."""
    return kept((make, Identity(world), arguments), lambda: make(world, *arguments))


def largest_item() -> float:
    """Return the bytes at which an item that keeps growing should clear itself, to leave room for others."""
    return _KEPT_SHARE * budget() / 4


def forget() -> None:
    """Empty the shared cache."""
    with _lock:
        _items().clear()


def allowance(user: object, using: int) -> float:
    """Record that a private cache is `using` so many bytes, and return how many it may use.

    That is what the other private caches leave, or an equal share if that is more.
    """
    with _lock:
        _working[user] = using
        room = (1 - _KEPT_SHARE) * budget()
        return max(room - sum(_working.values()) + using, room / len(_working))


@cache
def _items() -> LRUCache[Hashable, Any]:
    room = int(_KEPT_SHARE * budget())
    return LRUCache(room, lambda item: min(max(item.nbytes, room // _MAX_ITEMS), room))


@cache
def budget() -> int:
    """Return the memory budget, in bytes."""
    megabytes = os.environ.get("SIPS_GYM_MEMORY_MB") or _DEFAULT_MB
    if not megabytes.isdecimal() or not int(megabytes):
        raise SipsGymError(f"SIPS_GYM_MEMORY_MB must be a whole number above 0, not {megabytes!r}")
    return int(megabytes) * 10**6
