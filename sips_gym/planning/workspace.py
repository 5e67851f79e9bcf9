"""The working memory of whoever searches a world."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Hashable
from typing import Any, TypeVar, cast

from sips_gym.cache import Identity, allowance
from sips_gym.planning.search import Search
from sips_gym.planning.world import World

DEFAULT_CACHE_MB = 256
_NOTE_BYTES = 500  # the key, the table's slot and the objects around an array
_SMALL_BYTES = 10**6  # Below this a workspace, as of one episode's layout, is not worth counting.

_Note = TypeVar("_Note")
_in_use: weakref.WeakValueDictionary[Hashable, Workspace] = weakref.WeakValueDictionary()


class Workspace:
    """A state graph, a search on it, and notes of results. All are forgotten together when they grow large.

    They may take `cache_mb`, or their share of the process's budget if that is less.

    Attributes:
        notes: Results by key. Add to it with `note`.
        lasting: What `trim` leaves alone, by key.
        lock: To be held by whoever uses a shared workspace for more than reading `notes`.
    """

    def __init__(self, world: World[Any], cache_mb: float = DEFAULT_CACHE_MB) -> None:
        self.world = world
        self.graph = world.new_state_graph()
        self.search = Search(self.graph)
        self.cache: dict[Hashable, Any] = {}
        self.lasting: dict[Hashable, Any] = {}
        self._most_bytes = cache_mb * 1e6
        self._note_bytes = 0
        self._forgotten = 0
        self._store: object = None  # The size is looked at when this is replaced, or the notes pass a mark.
        self._next_look = 0.0
        self._tokens: dict[Hashable, int] = {}
        self.lock = threading.RLock()

    @staticmethod
    def shared(world: World[Any], cache_mb: float) -> Workspace:
        """Return the workspace that others are using for this world, if it is immutable, or a new one."""
        workspace = Workspace(world, cache_mb)
        return _in_use.setdefault((id(world), cache_mb), workspace) if world.is_immutable else workspace

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"lock": None, "cache": {}, "_tokens": {}}  # Notes may be keyed by identity.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.RLock())

    def narrowed_to(self, goal: int) -> tuple[Workspace, int]:
        """Return the cheapest workspace in which to search for one goal, and that goal's number there."""
        if (narrow := self.cache.get((Workspace, goal))) is None:
            if (world := self.graph.narrowed_to(goal)) is None:
                return self, goal
            narrow = self.remember(
                (Workspace, goal), Workspace(cast("World[Any]", world), _SMALL_BYTES / 1e6), _SMALL_BYTES // 2
            )
        narrow.trim()
        return narrow, 0

    def token(self, settings: object) -> int:
        """Return a number that stands for some settings, and for any equal ones, in the keys of notes."""
        with self.lock:
            try:
                return self._tokens.setdefault(settings, len(self._tokens))
            except TypeError:  # They cannot be hashed.
                return self._tokens.setdefault(Identity(settings), len(self._tokens))

    @property
    def states_visited(self) -> int:
        """How many states have been generated, counting again those that were forgotten in between."""
        return self._forgotten + self.graph.size

    def remember(self, key: Hashable, result: _Note, nbytes: int = 0) -> _Note:
        """Keep a result, whose arrays take `nbytes`, and return it."""
        self.cache[key] = result
        self.charge(nbytes)
        return result

    def charge(self, nbytes: int) -> None:
        """Count an array that a note has come to hold."""
        self._note_bytes += nbytes + _NOTE_BYTES

    def trim(self) -> None:
        """Forget everything if there is too much. Call it only while no state's id is in use."""
        if self._note_bytes < self._next_look and self.graph.store is self._store:
            return
        # The graph may double during the next step, and the old arrays live until they have been copied.
        peak = 3 * (self.graph.nbytes + self.search.nbytes) + self._note_bytes
        if peak > self._most_bytes or (peak > _SMALL_BYTES and peak > allowance(self, peak)):
            self._forgotten += self.graph.size
            self.graph.clear()
            self.search.clear()
            self.cache.clear()
            self._note_bytes = 0
        self._store, self._next_look = (
            self.graph.store,
            self._note_bytes + min(self._most_bytes, _SMALL_BYTES) / 10,
        )
