"""The working memory of whoever searches a world."""

from collections.abc import Hashable
from typing import Any, TypeVar

from sips_gym.cache import allowance
from sips_gym.planning.search import Search
from sips_gym.planning.world import World

DEFAULT_CACHE_MB = 256
_NOTE_BYTES = 500  # the key, the table's slot and the objects around an array

_Note = TypeVar("_Note")


class Workspace:
    """A state graph, a search on it, and notes of results. All are forgotten together when they grow large.

    They may take `cache_mb`, or their share of the process's budget if that is less.

    Attributes:
        notes: Results by key. Add to it with `note`.
    """

    def __init__(self, world: World[Any], cache_mb: float = DEFAULT_CACHE_MB) -> None:
        self.world = world
        self.graph = world.new_state_graph()
        self.search = Search(self.graph)
        self.notes: dict[Hashable, Any] = {}
        self._most_bytes = cache_mb * 1e6
        self._note_bytes = 0
        self._forgotten = 0

    @property
    def states_visited(self) -> int:
        """How many states have been generated, counting again those that were forgotten in between."""
        return self._forgotten + self.graph.size

    def note(self, key: Hashable, result: _Note, nbytes: int = 0) -> _Note:
        """Keep a result, whose arrays take `nbytes`, and return it."""
        self.notes[key] = result
        self._note_bytes += nbytes + _NOTE_BYTES
        return result

    def trim(self) -> None:
        """Forget everything if there is too much. Call it only while no state's id is in use."""
        # The graph may double during the next step, and the old arrays live until they have been copied.
        peak = 3 * (self.graph.nbytes + self.search.nbytes) + self._note_bytes
        if peak > min(self._most_bytes, allowance(self)):
            self._forgotten += self.graph.size
            self.graph.clear()
            self.search.clear()
            self.notes.clear()
            self._note_bytes = 0
