"""Lists every reachable state, within limits."""

from functools import cached_property
from typing import Protocol

import numpy as np

from sips_gym.cache import kept
from sips_gym.planning.arrays import Row
from sips_gym.planning.values.strips import Operators, StripsGraph

_EDGES_PER_STATE, _LEAST_EDGES = 4, 1_000_000  # Transitions take most of the memory, so they are limited too.
_FEW_STATES = 10_000  # So many take a millisecond or two to list, which is not worth a place in the cache.


class _Graph(Protocol):
    listing_batch: int

    @property
    def size(self) -> int: ...
    @property
    def num_edges(self) -> int: ...
    def expand_range(self, first: int, end: int) -> None: ...


def edge_limit(max_states: int) -> int:
    """Return how many transitions may be listed."""
    return max(_EDGES_PER_STATE * max_states, _LEAST_EDGES)


def expand_all(graph: _Graph, max_states: int, first: int, *, extrapolates: bool) -> bool:
    """Expand the ids from `first` up, and every state reachable from them. Tell whether they all fit.

    If it `extrapolates`, it gives up as soon as the branching factor so far predicts too many transitions for
    the states already found. That makes a large task several times quicker to rule out.
    """
    max_edges, batch = edge_limit(max_states), graph.listing_batch
    while graph.size <= max_states and (edges := graph.num_edges) <= max_edges:
        if first == graph.size:
            return True
        if extrapolates and first >= batch and graph.size * edges / first > max_edges:
            break
        end = min(first + batch, graph.size)
        graph.expand_range(first, end)
        first = end
    return False


class StripsListing:
    """The states of a STRIPS task that are reachable from a start. It never changes, and knows no goals.

    Attributes:
        graph: The states and their successors, or None if they are too many.
        predecessors: The graph's edges, reversed.
    """

    def __init__(self, operators: Operators, start: Row, max_states: int, batch: int) -> None:
        self._start, self._max_edges = start, edge_limit(max_states)
        self.graph: StripsGraph | None = None
        self.nbytes = 0
        graph = StripsGraph(operators, start, batch)
        if expand_all(graph, max_states, 0, extrapolates=True):
            graph.trim()
            self.graph, self.predecessors = graph, graph.predecessors()
            arrays = graph.rows, graph.buckets, *graph.successors, *self.predecessors
            self.nbytes = sum(array.nbytes for array in arrays)

    def serves(self, start: Row) -> bool:
        """Tell whether a new listing from a start would surely give the same costs, or the same refusal."""
        if np.array_equal(start, self._start):
            return True
        if self.graph is None or self.graph.find(np.array([start])) is None:
            return False
        return self._greatest_prediction <= self._max_edges

    @cached_property
    def _greatest_prediction(self) -> float:
        """A bound on the transitions that `expand_all` could predict from any start.

        It predicts the states found so far times the mean degree of those expanded. After some expansions
        with e edges, at most min(e + 1, all states) are found, and both factors are greatest if the states
        with the most edges came first.
        """
        assert self.graph is not None
        counts = np.bincount(np.diff(self.graph.successors.starts))[::-1]
        degrees = np.arange(len(counts))[::-1]
        states, edges = counts.cumsum(), (counts * degrees).cumsum()
        # Among the states of one degree, the edges rise and their mean falls.
        mean_before = np.append(degrees[0], edges[:-1] / states[:-1])
        return float((np.minimum(edges + 1, self.graph.size) * mean_before).max())


def list_strips(operators: Operators, start: Row, max_states: int, batch: int) -> StripsListing:
    """List a task. Problems that differ only in their goals, start and names can share a listing."""
    if (few := StripsListing(operators, start, min(max_states, _FEW_STATES), batch)).graph is not None:
        return few
    key = (StripsListing, max_states, *((array.shape, array.tobytes()) for array in operators))
    first = kept(key, lambda: StripsListing(operators, start, max_states, batch))
    return first if first.serves(start) else StripsListing(operators, start, max_states, batch)
