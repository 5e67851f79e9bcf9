"""The memory budget of a process: 1,024 MB, or what the variable SIPS_GYM_MEMORY_MB says.

Seven eighths of it keep what is costly to make, such as ground tasks and exact values, for any env or
observer to use. Such an item is immutable, or locks itself. The rest is divided among the working memories
that are alive. No result depends on what is kept.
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
_KEPT_SHARE = 7 / 8  # Working memory is soon rebuilt, and a small limit is soon reached, so use stays flat.
_MOST_ITEMS = 32  # An item keeps its world alive, whose size is unknown, so none counts as very small.


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_Item = TypeVar("_Item", bound=_Sized)

_lock = threading.RLock()  # It guards the two tables, and is never held while anything is computed.
_working: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()


class Identity:
    """A key that stands for this very object, and keeps it alive so that no other takes its id."""

    def __init__(self, thing: object) -> None:
        self._thing = thing

    def __hash__(self) -> int:
        return id(self._thing)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Identity) and other._thing is self._thing


def kept(key: Hashable, make: Callable[[], _Item]) -> _Item:
    """Return the item kept under a key, making it if there is none. It is weighed anew, by its `nbytes`.

    The items that have gone unused longest make room for it. Those who hold one can go on using it.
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
    """Return `make(world, *arguments)`, or the result of an earlier such call with this very world."""
    return kept((make, Identity(world), arguments), lambda: make(world, *arguments))


def forget() -> None:
    """Drop all that is kept."""
    with _lock:
        _items().clear()


def allowance(user: object, using: int) -> float:
    """Return how many bytes of working memory a user may have: what the others leave, or an equal part."""
    with _lock:
        _working[user] = using
        room = (1 - _KEPT_SHARE) * _budget()
        return max(room - sum(_working.values()) + using, room / len(_working))


@cache
def _items() -> LRUCache[Hashable, Any]:
    room = int(_KEPT_SHARE * _budget())
    return LRUCache(room, lambda item: min(max(item.nbytes, room // _MOST_ITEMS), room))


@cache
def _budget() -> int:
    megabytes = os.environ.get("SIPS_GYM_MEMORY_MB") or _DEFAULT_MB
    if not megabytes.isdecimal() or not int(megabytes):
        raise SipsGymError(f"SIPS_GYM_MEMORY_MB must be a whole number above 0, not {megabytes!r}")
    return int(megabytes) * 10**6
