"""Breadth-first search in plain Python, for small neighbourhoods."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)
_Label = TypeVar("_Label")


def breadth_first(
    start: _Node, successors: Callable[[_Node], Iterable[tuple[_Label, _Node]]]
) -> Iterator[tuple[_Node, tuple[_Label, ...]]]:
    """Yield each node as it is found, the start first, with the labels along a shortest path to it.

    >>> dict(breadth_first(1, lambda n: [("double", 2 * n % 6), ("zero", 0)]))
    {1: (), 2: ('double',), 0: ('zero',), 4: ('double', 'double')}
    """
    seen = {start}
    queue: deque[tuple[_Node, tuple[_Label, ...]]] = deque([(start, ())])
    yield queue[0]
    while queue:
        node, path = queue.popleft()
        for label, successor in successors(node):
            if successor not in seen:
                seen.add(successor)
                queue.append((successor, (*path, label)))
                yield queue[-1]
