"""Costs to go by search, for worlds with too many states to list."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from sips_gym.planning.arrays import Floats
from sips_gym.planning.optimal_search import Bound, OptimalSearch
from sips_gym.planning.search import Status
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import Transition, World


class SearchedValues:
    """Finds the cost of one goal from one state at a time. No answer depends on those before it.

    A search may count on any outcome of an action, at a surcharge of -log(probability). Its result is
    proved only for a PDDL task without chance, since another world's heuristic may overestimate.
    """

    def __init__(self, world: World[Any], unit_costs: bool) -> None:
        self._workspace = Workspace(world)
        self._graph, self._search = self._workspace.graph, self._workspace.search
        self._unit_costs = unit_costs
        self._table = self._graph.table("default", action_costs=not unit_costs)
        compiled = self._graph.compiled
        self._optimal = None if compiled is None else OptimalSearch(self._graph, compiled, unit_costs)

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
        return self._workspace.cache.get(key) or self._workspace.remember(key, self._run(*key))

    def _run(self, state: Hashable, goal: int, budget: int, ceiling: float) -> Bound:
        index = self._index(state)
        if self._optimal:
            return self._optimal.run(index, goal, budget, ceiling)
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
        self._workspace.trim()
        return self._graph.index(state)
