"""Keeps what is costly to work out about a world, for all the observers and agents in a process."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar, cast

from sips_gym.planning.world import World

_KEPT_BYTES, _KEPT_ITEMS = 512 * 2**20, 32


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_Item = TypeVar("_Item", bound=_Sized)

# An entry holds on to its world, so that no other world can be given the same id.
_recent: OrderedDict[Hashable, tuple[World[Any], _Sized]] = OrderedDict()


def shared(make: Callable[..., _Item], world: World[Any], *arguments: Hashable) -> _Item:
    """Return `make(world, *arguments)`, or the result of an earlier such call with this very world."""
    key = (make, id(world), arguments)
    if key not in _recent:
        _recent[key] = world, make(world, *arguments)
        trim()
    _recent.move_to_end(key)
    return cast(_Item, _recent[key][1])


def trim() -> None:
    """Drop what has gone unused longest, down to the limits. Those who are using an item keep it."""
    total = sum(item.nbytes for _, item in _recent.values())
    while len(_recent) > 1 and (total > _KEPT_BYTES or len(_recent) > _KEPT_ITEMS):
        total -= _recent.popitem(last=False)[1][1].nbytes
