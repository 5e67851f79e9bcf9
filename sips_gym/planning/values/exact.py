"""Exact value iteration, over every reachable state."""

import math
import threading
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from sips_gym.planning.arrays import Floats
from sips_gym.planning.graph import StateGraph, StateSpace
from sips_gym.planning.store import EDGES
from sips_gym.planning.values.backups import DISCOUNT, Objective, sweep

_EDGES_PER_STATE, _LEAST_EDGES = 4, 1_000_000  # Transitions take most of the memory, so they are limited too.
_LEAST_SWEEPS, _MOST_SWEEPS, _MOST_UPDATES = 200, 1_000_000, 10**9  # a few seconds of work
_KEPT_REFUSALS, _KEPT_OBJECTIVES = 4096, 4  # These bound the memory of the two caches.
_CHEAPEST = Objective(DISCOUNT, unit_costs=False)


def edge_limit(max_states: int) -> int:
    """Return how many transitions may be listed."""
    return max(_EDGES_PER_STATE * max_states, _LEAST_EDGES)


def list_states(graph: StateGraph, max_states: int, first: int = 0) -> bool:
    """Expand the ids from `first` up, and every state reachable from them. Tell whether they all fit.

    For a compiled task, it gives up as soon as the branching factor so far predicts too many transitions for
    the states already found. That makes a large task several times quicker to rule out.
    """
    max_edges = edge_limit(max_states)
    batch = graph.listing_batch
    extrapolates = batch > 1 and first == 0 and graph.state(0) == graph.world.listing_start(graph.state(0))
    while graph.size <= max_states and (edges := int(graph.store.sizes[EDGES])) <= max_edges:
        if first == graph.size:
            return True
        if extrapolates and first >= batch and graph.size * edges / first > max_edges:
            break
        end = min(first + batch, graph.size)
        graph.expand_range(first, end)
        first = end
    return False


class Solution(NamedTuple):
    """Costs to go, with shape (states, goals)."""

    costs: Floats
    converged: bool


class ExactValues:
    """Lists the reachable states and solves them by value iteration. A query about a new state adds more.

    Whether a query is refused depends only on how much is reachable from its state, never on earlier
    queries. It is safe to share between threads.
    """

    def __init__(self, world: StateSpace, max_states: int) -> None:
        self._world, self._max_states = world, max_states
        self._lock = threading.RLock()
        self._refused: LRUCache[Hashable, bool] = LRUCache(_KEPT_REFUSALS)
        self._solutions: dict[Hashable, Solution] = {}
        self._is_stochastic = self._has_costs = False
        self.listed = 0  # The ids below this are expanded, and lead only to each other.

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._world, self._max_states)

    @cached_property
    def _graph(self) -> StateGraph:
        return self._world.new_state_graph()  # not at once, since a world that is being unpickled is empty

    @property
    def nbytes(self) -> int:
        """The memory in use."""
        return self._graph.nbytes + sum(solution.costs.nbytes for solution in list(self._solutions.values()))

    def costs(self, states: Sequence[Any], objective: Objective = _CHEAPEST) -> Floats | None:
        """Return the costs to go, (states, goals), or None if too many are reachable from the first.

        The other states must be reachable from the first.
        """
        with self._lock:
            rows = [self._find(states[0])]
            if rows[0] is None:
                return None
            rows += map(self._graph.index, states[1:])
            return self._solve(objective).costs.take(rows, axis=0)  # type: ignore[arg-type]

    def has_converged(self, objective: Objective) -> bool:
        """Tell whether value iteration converged on the states listed so far."""
        with self._lock:
            return self._solve(objective).converged

    def _find(self, state: Any) -> int | None:
        if self._refused and state in self._refused:
            return None
        if (index := self._graph.index(state)) < self.listed:
            return index
        first_edge = int(self._graph.store.sizes[EDGES])
        try:
            fits = list_states(self._graph, self._max_states, self.listed)
        except BaseException:  # A partial listing would count toward the next query's limit.
            self._clear()
            raise
        if fits:
            edges = self._graph.store.edges[first_edge : self._graph.store.sizes[EDGES]]
            self._is_stochastic |= bool((edges["probability"] < 1).any())
            self._has_costs |= bool((edges["cost"] != 1).any())
            self.listed = self._graph.size
            return index
        if not self.listed:
            self._refused[state] = True
        self._clear()
        return self._find(state)

    def _solve(self, objective: Objective) -> Solution:
        """Return the costs of all listed states. Objectives that are equivalent here share a solution."""
        key = (
            objective.discount if self._is_stochastic else None,
            objective.unit_costs or not self._has_costs,
        )
        known = self._solutions.get(key)
        if known is None or len(known.costs) < self.listed:
            if known is None and len(self._solutions) >= _KEPT_OBJECTIVES:
                self._solutions.clear()
            known = self._solutions[key] = self._iterate(objective, known)
        return known

    def _iterate(self, objective: Objective, known: Solution | None) -> Solution:
        """Sweep over the new states. No older one leads to them, so the older costs are unchanged."""
        store = self._graph.store
        costs = np.full((self.listed, store.at_goal.shape[1]), math.inf)
        first = 0
        if known is not None and known.converged:
            first = len(known.costs)
            costs[:first] = known.costs
        outwards = np.arange(first, self.listed, dtype=np.int32)
        orders = (outwards[::-1].copy(), outwards)
        updates = max(int(store.sizes[EDGES]) * costs.shape[1], 1)
        sweeps = range(min(max(_MOST_UPDATES // updates, _LEAST_SWEEPS), _MOST_SWEEPS))
        falls = np.zeros(self.listed, np.int32)
        converged = not all(sweep(store, objective, orders[n % 2], costs, falls, n + 1) for n in sweeps)
        return Solution(costs, converged)

    def _clear(self) -> None:
        self._graph.clear()
        self.listed = 0
        self._solutions.clear()
