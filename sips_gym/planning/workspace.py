"""A state graph, a search and a cache of results, under one memory limit."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Hashable
from typing import Any, TypeVar, cast

from sips_gym.cache import Identity, allowance
from sips_gym.planning.search import Search
from sips_gym.planning.world import World

DEFAULT_CACHE_MB = 256
ENTRY_BYTES = 500  # a cache entry's overhead: its key, its slot and the objects around its arrays
_SMALL_BYTES = 10**6  # A workspace smaller than this is not counted against the process's budget.

_Result = TypeVar("_Result")
_in_use: weakref.WeakValueDictionary[Hashable, Workspace] = weakref.WeakValueDictionary()


class Workspace:
    """A state graph, a search on it and a cache of results, which `trim` clears when they grow large.

    They may take `cache_mb` megabytes, or their share of the process's budget if that is less.

    Attributes:
        cache: Results by key. Add to it with `remember`.
        persistent: Results by key that `trim` never clears.
        lock: Must be held to use a shared workspace for anything but reading `cache`.
    """

    def __init__(self, world: World[Any], cache_mb: float = DEFAULT_CACHE_MB) -> None:
        self.world = world
        self.graph = world.new_state_graph()
        self.search = Search(self.graph)
        self.cache: dict[Hashable, Any] = {}
        self.persistent: dict[Hashable, Any] = {}
        self._max_bytes = cache_mb * 1e6
        self._cache_bytes = 0
        self._cleared_states = 0
        self._store: object = None  # The size is checked when the graph or the cache has grown.
        self._next_check = 0.0
        self._tokens: dict[Hashable, int] = {}
        self.lock = threading.RLock()

    @staticmethod
    def shared(world: World[Any], cache_mb: float) -> Workspace:
        """Return the workspace that is in use for an immutable world, and otherwise a new one."""
        workspace = Workspace(world, cache_mb)
        return _in_use.setdefault((id(world), cache_mb), workspace) if world.is_immutable else workspace

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"lock": None, "cache": {}, "_tokens": {}}  # Keys may hold object ids.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.RLock())

    def narrowed_to(self, goal: int) -> tuple[Workspace, int]:
        """Return the cheapest workspace in which to search for one goal, and the goal's index in it."""
        if (narrow := self.cache.get((Workspace, goal))) is None:
            if (world := self.graph.narrowed_to(goal)) is None:
                return self, goal
            narrow = Workspace(cast("World[Any]", world), _SMALL_BYTES / 1e6)
            self.remember((Workspace, goal), narrow, _SMALL_BYTES // 2)
        narrow.trim()
        return narrow, 0

    def token(self, settings: object) -> int:
        """Return a number to stand for settings in cache keys. Equal settings get the same number."""
        with self.lock:
            try:
                return self._tokens.setdefault(settings, len(self._tokens))
            except TypeError:  # They cannot be hashed.
                return self._tokens.setdefault(Identity(settings), len(self._tokens))

    @property
    def states_visited(self) -> int:
        """How many states have been generated, including those that `trim` has cleared."""
        return self._cleared_states + self.graph.size

    def remember(self, key: Hashable, result: _Result, nbytes: int = 0) -> _Result:
        """Cache a result, whose arrays take `nbytes`, and return it."""
        self.cache[key] = result
        self.charge(nbytes)
        return result

    def charge(self, nbytes: int) -> None:
        """Count the memory of an array that has been added to a cached result."""
        self._cache_bytes += nbytes + ENTRY_BYTES

    def trim(self) -> None:
        """Clear the graph and the cache if they exceed the limit. That invalidates every state id."""
        if self._cache_bytes < self._next_check and self.graph.store is self._store:
            return
        # The graph may double during the next step, and the old arrays live until they have been copied.
        peak = 3 * (self.graph.nbytes + self.search.nbytes) + self._cache_bytes
        if peak > self._max_bytes or (peak > _SMALL_BYTES and peak > allowance(self, peak)):
            self._cleared_states += self.graph.size
            self.graph.clear()
            self.search.clear()
            self.cache.clear()
            self._cache_bytes = 0
        self._store = self.graph.store
        self._next_check = self._cache_bytes + min(self._max_bytes, _SMALL_BYTES) / 10
