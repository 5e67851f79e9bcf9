"""The frontier of a search: a binary heap of states, in an array that the caller keeps large enough."""

from sips_gym.jit import inline
from sips_gym.planning.arrays import Records, record

ENTRY = record(priority="f8", tie_break="f8", cost="f8", state="i4")
"""The lowest priority comes first, and among equals the lowest `tie_break`."""


@inline
def push(heap: Records, size: int, priority: float, tie_break: float, cost: float, state: int) -> None:
    """Add an entry to a heap that has `size` of them."""
    entry = heap[_sift_up(heap, size, priority, tie_break)]
    entry.priority, entry.tie_break, entry.cost, entry.state = priority, tie_break, cost, state


@inline
def remove(heap: Records, size: int, index: int) -> None:
    """Remove the entry at an index from a heap that has `size` of them. The last entry fills the gap."""
    last = size - 1
    index = _sift_up(heap, index, heap[last].priority, heap[last].tie_break)
    while 2 * index + 1 < last:
        child = 2 * index + 1
        if child + 1 < last and _precedes(heap[child + 1].priority, heap[child + 1].tie_break, heap[child]):
            child += 1
        if not _precedes(heap[child].priority, heap[child].tie_break, heap[last]):
            break
        heap[index] = heap[child]
        index = child
    heap[index] = heap[last]


@inline
def _sift_up(heap: Records, index: int, priority: float, tie_break: float) -> int:
    """Move a gap up the heap to where such an entry belongs, and return its index."""
    while index and _precedes(priority, tie_break, heap[(index - 1) // 2]):
        heap[index] = heap[(index - 1) // 2]
        index = (index - 1) // 2
    return index


@inline
def _precedes(priority: float, tie_break: float, entry: Records) -> bool:
    return bool(priority < entry.priority or (priority == entry.priority and tie_break < entry.tie_break))
