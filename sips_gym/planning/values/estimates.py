"""Estimates of the costs to go by search, for worlds with too many states to list."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import kernel
from sips_gym.planning.arrays import Floats, Ints
from sips_gym.planning.optimal_search import Bound, OptimalSearch
from sips_gym.planning.search import Status
from sips_gym.planning.store import Store
from sips_gym.planning.values.backups import Objective, back_up
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import Transition

_LEAST_EXPANSIONS = 2  # One would only look at the successors, as the heuristic does.
_SWEEPS = 20  # Few are needed near the agent, since the states are swept from the furthest inwards.


class CostSearch:
    """Estimates costs to go with A*. No result depends on earlier calls.

    `bound` and `plan` may pick any outcome of an action, at an extra cost of -log(probability). They also
    trim the workspace, which invalidates state ids.
    """

    def __init__(self, workspace: Workspace, objective: Objective) -> None:
        self._workspace, self._objective = workspace, objective
        self._graph, self._search = workspace.graph, workspace.search
        self._table = self._graph.table("default", action_costs=not objective.unit_costs)

    def look_ahead(self, before: Any, states: list[Any], effort: float) -> Floats:
        """Return the costs of states at most one step from `before`, with shape (states, goals).

        For each goal, A* expands as many states as `effort` allows, in microseconds. Value iteration then
        solves those, with the heuristic as the cost beyond them. With no effort, the result is the heuristic.
        """
        graph, start = self._graph, self._graph.index(before)
        graph.look_ahead(start, self._table)
        nearby = {graph.state(edge[1]): edge[1] for edge in graph.edges(start)}  # quicker than `index`
        ids = [nearby[state] if state in nearby else graph.index(state) for state in states]
        costs = self._table.arrays.values.take(ids, axis=0).astype(np.float64)
        budget = int(effort / (self._workspace.world.state_cost * costs.size)) if effort else 0
        if budget >= _LEAST_EXPANSIONS:
            for goal in range(costs.shape[1]):
                costs[:, goal] = self._local_costs(start, goal, budget)[ids, 0]
        return costs

    def bound(self, state: Hashable, goal: int, budget: int, ceiling: float = math.inf) -> Bound:
        """Return the cost that A* finds within a budget. It may stop once the cost must exceed `ceiling`.

        A plan is proved optimal only in a deterministic PDDL task, since other heuristics may overestimate.
        """
        key = (state, goal, budget, ceiling)
        return self._workspace.cache.get(key) or self._workspace.remember(key, self._run(*key))

    def plan(self, state: Any, goal: int, budget: int) -> list[Transition]:
        """Return a plan that need not be optimal: partial if the budget runs out, and empty at a dead end."""
        table = self._graph.table(("h_add", "default"), action_costs=not self._objective.unit_costs)
        self._workspace.trim()
        status, plan = self._search.solve(state, goal, table, budget)
        return [] if status is Status.DEAD_END else plan

    @cached_property
    def _optimal(self) -> OptimalSearch | None:
        compiled = self._graph.compiled
        return None if compiled is None else OptimalSearch(self._graph, compiled, self._objective.unit_costs)

    def _run(self, state: Hashable, goal: int, budget: int, ceiling: float) -> Bound:
        self._workspace.trim()
        if self._optimal:
            return self._optimal.run(self._graph.index(state), goal, budget, ceiling)
        status, plan = self._search.solve(state, goal, self._table, budget)
        work, unit_costs = len(self._search.selections), self._objective.unit_costs
        if status is Status.DEAD_END:
            return Bound(math.inf, True, work)
        cost = math.fsum((1.0 if unit_costs else step.cost) - math.log(step.probability) for step in plan)
        if status is Status.BUDGET_SPENT:
            cost += float(self._table.arrays.values[self._search.selections["state"][-1], goal])
        return Bound(cost, False, work)

    def _local_costs(self, start: int, goal: int, budget: int) -> Floats:
        """Return a column of costs by id, which is set only for what A* expands and their successors."""
        self._search.run(start, goal, self._table, budget)
        selected = self._search.selections["state"]
        expanded = selected[: max(len(selected) - 1, 1)][::-1].copy()  # The last was not expanded.
        costs = np.empty((self._graph.size, 1))
        _solve(self._graph.store, self._objective, expanded, self._table.arrays.values, goal, costs)
        return costs


@kernel
def _solve(
    store: Store, objective: Objective, states: Ints, estimates: NDArray[np.float32], goal: int, costs: Floats
) -> None:
    """Fill `costs` by value iteration over some states, with `estimates` for their other successors."""
    for state in states:
        for index in range(store.nodes[state].first_edge, store.nodes[state].end_edge):
            costs[store.edges[index].target, 0] = estimates[store.edges[index].target, goal]
    for state in states:
        costs[state, 0] = math.inf
    for _ in range(_SWEEPS):
        if not back_up(store, objective, states, costs, goal):
            break
