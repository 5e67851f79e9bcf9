"""Exact costs to go, over every reachable state."""

import math
import threading
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from sips_gym.planning.arrays import Floats, Row
from sips_gym.planning.compiled.layout import unpack
from sips_gym.planning.graph import StateGraph, StateSpace
from sips_gym.planning.values.backups import DISCOUNT, Objective, sweep
from sips_gym.planning.values.listing import StripsListing, expand_all, list_strips
from sips_gym.planning.values.perimeter import PerimeterSearch
from sips_gym.planning.values.strips import StripsGraph, condition_masks, strips_operators

_LEAST_SWEEPS, _MOST_SWEEPS, _MOST_UPDATES = 200, 1_000_000, 10**9  # a few seconds of work
_KEPT_REFUSALS, _KEPT_OBJECTIVES = 4096, 4  # These bound the memory of the two caches.
_CHEAPEST = Objective(DISCOUNT, unit_costs=False)


def list_states(graph: StateGraph, max_states: int, first: int = 0) -> bool:
    """Run `expand_all`. It extrapolates only for a compiled task that is listed from its own start."""
    is_new = graph.listing_batch > 1 and first == 0
    extrapolates = is_new and graph.state(0) == graph.world.listing_start(graph.state(0))
    return expand_all(graph, max_states, first, extrapolates=extrapolates)


class Solution(NamedTuple):
    """Costs to go, with shape (states, goals)."""

    costs: Floats
    converged: bool


class _StepCounts:
    """The fewest steps to each goal, from the states that a STRIPS task can reach from its start."""

    def __init__(self, listing: StripsListing, graph: StripsGraph, goals: Row) -> None:
        self._graph, self.size = graph, graph.size
        self._search = PerimeterSearch(graph.rows, graph.successors, listing.predecessors, goals)
        self.nbytes = listing.nbytes + self._search.nbytes

    def costs(self, states: Sequence[Any]) -> Floats | None:
        """Return the costs to go, (states, goals), or None unless all the states are listed."""
        rows = self._graph.rows
        if not all(isinstance(state, bytes) and len(state) == rows.strides[0] for state in states):
            return None
        ids = self._graph.find(unpack(b"".join(states)).reshape(len(states), -1))
        return None if ids is None else self._search.costs(ids)


class ExactValues:
    """Lists the reachable states and solves them by value iteration. A query about a new state adds more.

    Where each step of a small STRIPS task costs 1, the states that its start can reach are instead listed
    compactly, and searched on demand. That gives the same costs in a fraction of the time.

    A query is refused if too much is reachable from its state, or is predicted to be. Near the limit that
    prediction can depend on earlier queries, so callers ask about the world's start first. It is safe to
    share between threads.
    """

    def __init__(self, world: StateSpace, max_states: int) -> None:
        self._world, self._max_states = world, max_states
        self._lock = threading.RLock()
        self._refused: LRUCache[Hashable, bool] = LRUCache(_KEPT_REFUSALS)
        self._solutions: dict[Hashable, Solution] = {}
        self._is_stochastic = self._has_costs = False
        self._step_counts: _StepCounts | None = None
        self._has_tried_strips = False
        self._solved = 0  # The ids below this are expanded, and lead only to each other.

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._world, self._max_states)

    @cached_property
    def _graph(self) -> StateGraph:
        return self._world.new_state_graph()  # not at once, since a world that is being unpickled is empty

    @property
    def nbytes(self) -> int:
        """The memory in use."""
        solutions = sum(solution.costs.nbytes for solution in list(self._solutions.values()))
        return self._graph.nbytes + solutions + (self._step_counts.nbytes if self._step_counts else 0)

    @property
    def listed(self) -> int:
        """How many states have been listed."""
        return self._solved + (self._step_counts.size if self._step_counts else 0)

    def costs(self, states: Sequence[Any], objective: Objective = _CHEAPEST) -> Floats | None:
        """Return the costs to go, (states, goals), or None if too many are reachable from the first.

        The other states must be reachable from the first.
        """
        with self._lock:
            if objective.unit_costs or self._has_unit_costs:
                if not self._has_tried_strips:
                    self._step_counts, self._has_tried_strips = self._list_strips(), True
                if self._step_counts and (costs := self._step_counts.costs(states)) is not None:
                    return costs
            rows = [self._find(states[0])]
            if rows[0] is None:
                return None
            rows += map(self._graph.index, states[1:])
            return self._solve(objective).costs.take(rows, axis=0)  # type: ignore[arg-type]

    def has_converged(self, objective: Objective) -> bool:
        """Tell whether value iteration converged on the states listed so far."""
        with self._lock:
            return not self._solved or self._solve(objective).converged

    @cached_property
    def _has_unit_costs(self) -> bool:
        """Whether the world is a compiled task in which every action costs 1."""
        if (compiled := self._graph.compiled) is None:
            return False
        return not len(compiled.dynamics.updates) and bool((compiled.dynamics.branches["cost"] == 1).all())

    def _list_strips(self) -> _StepCounts | None:
        """List what the start can reach, or return None if the task is not STRIPS or that is too much."""
        if (compiled := self._graph.compiled) is None:
            return None
        start, dynamics = self._world.listing_start(None), compiled.dynamics
        if (operators := strips_operators(dynamics, len(unpack(start)))) is None:
            return None
        listing = list_strips(operators, unpack(start), self._max_states, self._graph.listing_batch)
        if listing.graph is None:
            self._refused[start] = True
            return None
        return _StepCounts(listing, listing.graph, condition_masks(dynamics, dynamics.goals))

    def _find(self, state: Any) -> int | None:
        if self._refused and state in self._refused:
            return None
        if (index := self._graph.index(state)) < self._solved:
            return index
        first_edge = self._graph.num_edges
        try:
            fits = list_states(self._graph, self._max_states, self._solved)
        except BaseException:  # A partial listing would count toward the next query's limit.
            self._clear()
            raise
        if fits:
            edges = self._graph.store.edges[first_edge : self._graph.num_edges]
            self._is_stochastic |= bool((edges["probability"] < 1).any())
            self._has_costs |= bool((edges["cost"] != 1).any())
            self._solved = self._graph.size
            return index
        if not self._solved:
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
        if known is None or len(known.costs) < self._solved:
            if known is None and len(self._solutions) >= _KEPT_OBJECTIVES:
                self._solutions.clear()
            known = self._solutions[key] = self._iterate(objective, known)
        return known

    def _iterate(self, objective: Objective, known: Solution | None) -> Solution:
        """Sweep over the new states. No older one leads to them, so the older costs are unchanged."""
        store = self._graph.store
        costs = np.full((self._solved, store.at_goal.shape[1]), math.inf)
        first = 0
        if known is not None and known.converged:
            first = len(known.costs)
            costs[:first] = known.costs
        outwards = np.arange(first, self._solved, dtype=np.int32)
        orders = (outwards[::-1].copy(), outwards)
        updates = max(self._graph.num_edges * costs.shape[1], 1)
        sweeps = range(min(max(_MOST_UPDATES // updates, _LEAST_SWEEPS), _MOST_SWEEPS))
        falls = np.zeros(self._solved, np.int32)
        converged = not all(sweep(store, objective, orders[n % 2], costs, falls, n + 1) for n in sweeps)
        return Solution(costs, converged)

    def _clear(self) -> None:
        self._graph.clear()
        self._solved = 0
        self._solutions.clear()
