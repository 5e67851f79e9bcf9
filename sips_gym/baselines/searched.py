"""Costs to go by search, for worlds with too many states to list."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from sips_gym.baselines.astar import Bound, OptimalSearch
from sips_gym.planning.graph import StateGraph
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.search import Search, Status
from sips_gym.planning.world import Floats, Transition, World

_MAX_GRAPH_STATES, _KEPT_BOUNDS, _BYTES_PER_BOUND = 100_000, 100_000, 300


class Planner:
    """Finds the cost of one goal from one state at a time. No answer depends on those before it.

    A search may count on any outcome of an action, at a surcharge of -log(probability). Its result is
    proved only for a PDDL task without chance, since another world's heuristic may overestimate.
    """

    def __init__(self, world: World[Any], unit_costs: bool) -> None:
        self._graph = graph = StateGraph.of(world)
        self._unit_costs = unit_costs
        self._table = graph.table("default", action_costs=not unit_costs)
        self._search = Search(graph)
        self._optimal = None if graph.model is None else OptimalSearch(graph, graph.model, unit_costs)
        self._can_prove = isinstance(world, PDDLWorld) and all(
            len(operator.branches) == 1 for operator in world.task.operators
        )
        self._bounds: dict[Hashable, Bound] = {}

    @property
    def nbytes(self) -> int:
        """Roughly the memory taken."""
        searches = self._search.nbytes + (self._optimal.nbytes if self._optimal else 0)
        return self._graph.nbytes + searches + _BYTES_PER_BOUND * len(self._bounds)

    def estimates(self, before: Any, states: list[Any]) -> Floats:
        """Return the world's heuristic for successors of one state, with shape (states, goals)."""
        self._graph.look_ahead(self._index(before), self._table)
        rows = [self._graph.index(state) for state in states]
        return self._table.arrays.values[rows].astype(np.float64)

    def plan(self, state: Any, goal: int, budget: int) -> list[Transition]:
        """Return a plan that need not be optimal: partial if the budget runs out, and empty at a dead end."""
        table = self._graph.table(("h_add", "default"), action_costs=not self._unit_costs)
        status = self._search.run(self._index(state), goal, table, budget)
        return [] if status is Status.DEAD_END else self._search.plan()

    def bound(self, state: Hashable, goal: int, budget: int, ceiling: float = math.inf) -> Bound:
        """Return what a search within the budget finds. It may stop on proving the cost above `ceiling`."""
        key = (state, goal, budget, ceiling)
        if key not in self._bounds:
            if len(self._bounds) >= _KEPT_BOUNDS:
                self._bounds.clear()
            self._bounds[key] = self._run(*key)
        return self._bounds[key]

    def _run(self, state: Hashable, goal: int, budget: int, ceiling: float) -> Bound:
        index = self._index(state)
        if self._optimal:
            found = self._optimal.run(index, goal, budget, ceiling)
            return found if self._can_prove else found._replace(is_exact=False)
        status = self._search.run(index, goal, self._table, budget)
        work = len(self._search.selections)
        if status is Status.DEAD_END:
            return Bound(math.inf, True, work)
        plan = self._search.plan()
        cost = sum((1.0 if self._unit_costs else step.cost) - math.log(step.probability) for step in plan)
        if status is Status.BUDGET_SPENT:
            cost += float(self._table.arrays.values[self._search.selections["state"][-1], goal])
        return Bound(cost, False, work)

    def _index(self, state: Any) -> int:
        if self._graph.size > _MAX_GRAPH_STATES:
            self._graph.clear()
            self._search.clear()
            if self._optimal:
                self._optimal.clear()
        return self._graph.index(state)
