"""Exact value iteration, over every reachable state."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from sips_gym.baselines.backups import TOLERANCE, Objective, back_up, expand_range
from sips_gym.baselines.sharing import trim
from sips_gym.planning.distances import MAX_STATES
from sips_gym.planning.graph import StateGraph
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.store import EDGES
from sips_gym.planning.world import Floats, World

_MAX_COMPILED_STATES = 1_000_000
_EDGES_PER_STATE, _LEAST_EDGES = 4, 1_000_000
_LEAST_SWEEPS, _MOST_SWEEPS, _MOST_UPDATES = 200, 1_000_000, 10**9
_BATCH = 512
_KEPT_REFUSALS, _KEPT_OBJECTIVES = 4096, 4


def state_limit(world: World[Any], max_states: int | None) -> int:
    """Return how many states may be listed. The default is lower where Python has to make each one."""
    if max_states is not None:
        return int(max_states)
    return _MAX_COMPILED_STATES if isinstance(world, PDDLWorld) else MAX_STATES


def edge_limit(max_states: int) -> int:
    """Return how many transitions may be listed."""
    return max(_EDGES_PER_STATE * max_states, _LEAST_EDGES)


def list_states(graph: StateGraph, max_states: int, first: int = 0) -> bool:
    """Expand the ids from `first` up, and all that they lead to. Tell whether that fitted the limits.

    From a PDDL task's initial state, it gives up as soon as the states found would have too many
    transitions at the branching seen so far. That makes a large task several times quicker to rule out.
    """
    world, max_edges = graph.world, edge_limit(max_states)
    extrapolates = isinstance(world, PDDLWorld) and first == 0 and graph.state(0) == world.initial
    while graph.size <= max_states and (edges := int(graph.store.sizes[EDGES])) <= max_edges:
        if first == graph.size:
            return True
        if extrapolates and first >= _BATCH and graph.size * edges / first > max_edges:
            break
        if graph.model is None:
            graph.expand(first)
            first += 1
        else:
            request, first = expand_range(graph.store, graph.model, first, min(first + _BATCH, graph.size))
            graph.serve(request, first, None)
    return False


class Solution(NamedTuple):
    """Costs to go, with shape (states, goals)."""

    costs: Floats
    converged: bool


class ExactValues:
    """Lists and solves a world, and adds to it when asked about a state that is not on the list.

    Whether a state is refused depends on what can be reached from it, and never on earlier questions.
    """

    def __init__(self, world: World[Any], max_states: int) -> None:
        self._graph = StateGraph.of(world)
        self._max_states = max_states
        self._refused: set[Hashable] = set()
        self._listed = 0  # The ids below this are expanded, and lead only to each other.
        self._has_chance = self._has_costs = False
        self._solutions: dict[Hashable, Solution] = {}

    @property
    def nbytes(self) -> int:
        """The memory taken."""
        return self._graph.nbytes + sum(solution.costs.nbytes for solution in self._solutions.values())

    def find(self, state: Any) -> int | None:
        """Return a state's row in the next `solve`, or None if too many states can be reached from it."""
        if self._refused and state in self._refused:
            return None
        if (index := self._graph.index(state)) < self._listed:
            return index
        try:
            fits = list_states(self._graph, self._max_states, self._listed)
        except BaseException:  # Half a listing would count against the next state.
            self._clear()
            raise
        if fits:
            self._listed = self._graph.size
            edges = self._graph.store.edges[: self._graph.store.sizes[EDGES]]
            self._has_chance = bool((edges["probability"] < 1).any())
            self._has_costs = bool((edges["cost"] != 1).any())
            return index
        if not self._listed:
            if len(self._refused) >= _KEPT_REFUSALS:
                self._refused.clear()
            self._refused.add(state)
        self._clear()
        return self.find(state)

    def solve(self, objective: Objective) -> Solution:
        """Return the costs of all listed states. Objectives that this world cannot tell apart share them."""
        key = (objective.discount if self._has_chance else None, objective.unit_costs or not self._has_costs)
        known = self._solutions.get(key)
        if known is None or len(known.costs) < self._listed:
            if known is None and len(self._solutions) >= _KEPT_OBJECTIVES:
                self._solutions.clear()
            known = self._solutions[key] = self._iterate(objective, known)
            trim()
        return known

    def _iterate(self, objective: Objective, known: Solution | None) -> Solution:
        """Sweep over the new states. No older one leads to them, so the older costs stand."""
        store = self._graph.store
        costs = np.full((self._listed, store.at_goal.shape[1]), math.inf)
        first = 0
        if known is not None and known.converged:
            first = len(known.costs)
            costs[:first] = known.costs
        outwards = np.arange(first, self._listed, dtype=np.int32)
        orders = (outwards[::-1].copy(), outwards)
        updates = max(int(store.sizes[EDGES]) * costs.shape[1], 1)
        sweeps = range(min(max(_MOST_UPDATES // updates, _LEAST_SWEEPS), _MOST_SWEEPS))
        converged = any(back_up(store, objective, orders[n % 2], costs) <= TOLERANCE for n in sweeps)
        return Solution(costs, converged)

    def _clear(self) -> None:
        self._graph.clear()
        self._listed = 0
        self._solutions.clear()
