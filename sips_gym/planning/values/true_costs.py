"""The best costs to go that fixed work can find: exact ones, or a heuristic improved by search."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sips_gym.cache import shared
from sips_gym.jit import kernel
from sips_gym.planning.arrays import Floats, Ints
from sips_gym.planning.graph import HeuristicTable
from sips_gym.planning.store import Store
from sips_gym.planning.values.backups import Objective, back_up
from sips_gym.planning.values.exact import ExactValues
from sips_gym.planning.workspace import Workspace

_MOST_COSTS = 16_000_000  # states times goals: 128 MB, and about a second of value iteration
_LEAST_EXPANSIONS = 2  # One would only look at the successors, as the heuristic does.
_SWEEPS = 20  # Few are needed near the agent, since the states are swept from the furthest inwards.


def true_costs(workspace: Workspace, ids: list[int], objective: Objective, effort: float) -> Floats:
    """Return the costs to go of a state and its successors, given by id, with shape (ids, goals)."""
    world, graph = workspace.world, workspace.graph
    if world.is_worth_listing:
        if _Listing not in workspace.lasting:
            workspace.lasting[_Listing] = _Listing(workspace)
        if (costs := workspace.lasting[_Listing].costs([*map(graph.state, ids)], objective)) is not None:
            return costs  # type: ignore[no-any-return]
    table = graph.table("default", action_costs=not objective.unit_costs)
    graph.look_ahead(ids[0], table)
    costs = table.arrays.values.take(ids, axis=0).astype(np.float64)
    budget = int(effort / (world.state_cost * costs.size))
    if world.is_worth_listing and budget >= _LEAST_EXPANSIONS:
        for goal in range(costs.shape[1]):
            costs[:, goal] = _looked_ahead(workspace, ids[0], goal, table, objective, budget)[ids, 0]
    return costs


class _Listing:
    """Exact costs, until the world first proves too large. Finding that out again would cost as much."""

    def __init__(self, workspace: Workspace) -> None:
        self._world, self._goals = workspace.world.with_all_goals()
        self._limit = min(workspace.graph.quickly_listed, _MOST_COSTS // len(self._world.goal_names))
        self._exact: ExactValues | None = None
        self._has_asked = False

    def costs(self, states: list[Any], objective: Objective) -> Floats | None:
        if not self._has_asked:
            self._exact, self._has_asked = self._list(self._world.listing_start(states[0]), objective), True
        if self._exact is None or (costs := self._exact.costs(states, objective)) is None:
            self._exact = None
            return None
        return np.ascontiguousarray(costs[:, self._goals])

    def _list(self, start: Any, objective: Objective) -> ExactValues | None:
        world, limit = self._world, self._limit
        exact = shared(ExactValues, world, limit) if world.is_immutable else ExactValues(world, limit)
        fits = exact.costs([start], objective) is not None
        if world.is_immutable:
            shared(ExactValues, world, limit)  # It has grown, so it is weighed again.
        return exact if fits else None


def _looked_ahead(
    workspace: Workspace, start: int, goal: int, table: HeuristicTable, objective: Objective, budget: int
) -> Floats:
    """Solve the states that A* expands, with the heuristic beyond them. Other ids get no cost."""
    workspace.search.run(start, goal, table, budget)
    selected = workspace.search.selections["state"]
    inside = selected[: max(len(selected) - 1, 1)][::-1].copy()  # The last was selected, but not expanded.
    costs = np.empty((workspace.graph.size, 1))
    _solve_inside(workspace.graph.store, objective, inside, table.arrays.values, goal, costs)
    return costs


@kernel
def _solve_inside(
    store: Store, objective: Objective, inside: Ints, estimates: NDArray[np.float32], goal: int, costs: Floats
) -> None:
    for state in inside:
        for index in range(store.nodes[state].first_edge, store.nodes[state].end_edge):
            costs[store.edges[index].target, 0] = estimates[store.edges[index].target, goal]
    for state in inside:
        costs[state, 0] = math.inf
    for _ in range(_SWEEPS):
        if not back_up(store, objective, inside, costs, goal):
            break
