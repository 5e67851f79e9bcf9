"""Probabilistic A* with a budget, and plain A* as its limit without noise.

The search selects a frontier state with probability proportional to exp(-(g + h) / noise), and never
reopens one. Stochastic actions are determinised: the search may pick any outcome, at an extra cost of
-log(probability).
"""

from __future__ import annotations

import math
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct_by_case
from sips_gym.planning import heap
from sips_gym.planning.arrays import Records, grown, record
from sips_gym.planning.compiled.task import CompiledTask
from sips_gym.planning.graph import HeuristicTable, StateGraph
from sips_gym.planning.store import GOLDEN, MIXER, READY, Estimates, Store, expand, look_ahead
from sips_gym.planning.world import Transition

_GOAL_REACHED, _BUDGET_SPENT, _DEAD_END = 1, 2, 3
_NEGLIGIBLE = 30.0  # An entry whose priority exceeds the best by this many times the noise is ignored.
_ROUNDING = 1e-9  # Costs that differ by less are equal.

_PROGRESS = record(
    number="i8",
    goal="i8",
    budget="i8",
    noise="f8",
    greed="f8",
    random="u8",
    selected="i8",
    frontier_size="i8",
    state="i8",
)
_VISIT = record(number="i8", cost="f8", parent="i4", edge="i4", ties="i4", closed="?")
SELECTION = record(state="i4", parent="i4", edge="i4")


class Status(Enum):
    """Why a search stopped."""

    GOAL_REACHED = _GOAL_REACHED
    BUDGET_SPENT = _BUDGET_SPENT
    DEAD_END = _DEAD_END


class _Arrays(NamedTuple):
    progress: Records  # one record
    visits: Records  # by state; valid only if its number is that of the current search
    frontier: Records  # a binary heap, in which an entry is stale if its state has since got cheaper
    selections: Records


class Search:
    """Searches a graph, reusing its working memory."""

    def __init__(self, graph: StateGraph) -> None:
        self._graph = graph
        self._number = 0
        self.clear()

    def clear(self) -> None:
        """Free the working memory."""
        self._work = _Arrays(*(np.zeros(1, kind) for kind in (_PROGRESS, _VISIT, heap.ENTRY, SELECTION)))
        self._sized_for: Store | None = None
        self._nbytes = 0

    @property
    def nbytes(self) -> int:
        """The size of the working memory."""
        return self._nbytes

    @property
    def selections(self) -> Records:
        """The states that the last search selected from its frontier, in order, beginning with the start.

        Each entry has a state id, its parent's entry and the edge between them. Entry n is the end of the
        plan that the search would have returned with a budget of n.
        """
        return self._work.selections[: self._work.progress["selected"][0]]

    def run(
        self,
        start: int,
        goal: int,
        table: HeuristicTable,
        budget: int,
        noise: float = 0,
        seed: int = 0,
        greed: float = 1,
    ) -> Status:
        """Search from a state id, expanding at most `budget` states. `greed` is weighted A*'s weight."""
        graph = self._graph
        self._number += 1
        self._work.progress[0] = (self._number, goal, budget, noise, greed, seed, 0, 0, start)
        while True:
            if self._sized_for is not graph.store:
                self._resize(graph.store)
            result = _advance_directly[graph.compiled is None](
                graph.store, graph.compiled, table.arrays, self._work
            )
            if result > READY:
                return Status(result)
            graph.serve(result, int(self._work.progress["state"][0]), table)

    def plan(self, entry: int = -1) -> list[Transition]:
        """Return the steps to one of `selections`: by default the last."""
        selections, graph = self.selections, self._graph
        parents, edges, path = selections["parent"], selections["edge"], []
        entry %= len(selections)
        while entry:
            path.append(edges[entry])
            entry = parents[entry]
        steps = graph.store.edges.take(path[::-1]).tolist() if path else []
        return [Transition(action, graph.state(target), cost, p) for action, target, cost, p in steps]

    def plan_to_nearest(self, goal: int, table: HeuristicTable) -> list[Transition]:
        """Return the steps to the one of `selections` that has the lowest estimate."""
        return self.plan(int(table.arrays.values[self.selections["state"], goal].argmin()))

    def solve(
        self, state: Any, goal: int, table: HeuristicTable, budget: int
    ) -> tuple[Status, list[Transition]]:
        """Run plain A*. With a consistent heuristic, a plan that reaches the goal is optimal."""
        return self.run(self._graph.index(state), goal, table, budget), self.plan()

    def _resize(self, store: Store) -> None:
        work, states, edges = self._work, len(store.nodes), len(store.edges)
        if len(work.visits) < states:
            work = work._replace(visits=grown(work.visits, states), selections=grown(work.selections, states))
        if len(work.frontier) < edges:
            work = work._replace(frontier=grown(work.frontier, edges))
        self._work, self._sized_for = work, store
        self._nbytes = sum(array.nbytes for array in work)


@kernel
def _advance(store: Store, compiled: CompiledTask | None, estimates: Estimates, work: _Arrays) -> int:
    """Search until there is a result, or a request for the graph. Mutates all but `compiled`."""
    progress = work.progress[0]
    if progress.selected == 0:
        visit = work.visits[progress.state]
        visit.number, visit.cost, visit.parent, visit.edge = progress.number, 0.0, -1, -1
        _close(work, progress.state)
    while True:
        request = expand(store, compiled, progress.state)
        if request != READY:
            return request
        if store.at_goal[progress.state, progress.goal]:
            return _GOAL_REACHED
        if progress.selected > progress.budget:
            return _BUDGET_SPENT
        request = look_ahead(store, compiled, estimates, progress.state)
        if request != READY:
            return request
        _open_successors(store, estimates, work)
        if not _select(work):
            return _DEAD_END


_advance_directly = direct_by_case(_advance)


@inline
def _close(work: _Arrays, state: int) -> None:
    progress, visit = work.progress[0], work.visits[state]
    selection = work.selections[progress.selected]
    selection.state, selection.parent, selection.edge = state, visit.parent, visit.edge
    visit.closed, progress.state = True, state
    progress.selected += 1


@inline
def _open_successors(store: Store, estimates: Estimates, work: _Arrays) -> None:
    progress = work.progress[0]
    node, parent = store.nodes[progress.state], progress.selected - 1
    for index in range(node.first_edge, node.end_edge):
        edge = store.edges[index]
        visit, remaining = work.visits[edge.target], estimates.values[edge.target, progress.goal]
        cost = work.visits[progress.state].cost + (1.0 if estimates.method.unit_costs else edge.cost)
        if edge.probability < 1:
            cost -= math.log(edge.probability)
        if visit.number != progress.number:
            visit.number, visit.cost, visit.parent, visit.closed = progress.number, math.inf, -1, False
        if visit.closed or remaining == math.inf:
            continue
        if cost < visit.cost - _ROUNDING:
            visit.cost, visit.parent, visit.edge, visit.ties = cost, parent, index, 1
            # Without noise, ties go to the state that is nearer the goal.
            priority = cost + progress.greed * remaining * (1.0 if progress.noise else 1 + _ROUNDING)
            heap.push(work.frontier, progress.frontier_size, priority, 0.0, cost, edge.target)
            progress.frontier_size += 1
        elif cost < visit.cost + _ROUNDING and visit.parent == parent and progress.noise:
            visit.ties += 1  # Actions that do the same thing are equally likely.
            if _uniform(work) * visit.ties < 1:
                visit.edge = index


@inline
def _select(work: _Arrays) -> bool:
    """Close a state from the frontier, if there is one. Redrawing after a stale entry adds no bias."""
    while work.progress[0].frontier_size:
        index = _draw(work) if work.progress[0].noise else 0
        state, cost = work.frontier[index].state, work.frontier[index].cost
        heap.remove(work.frontier, work.progress[0].frontier_size, index)
        work.progress[0].frontier_size -= 1
        if cost == work.visits[state].cost:
            _close(work, state)
            return True
    return False


@inline
def _draw(work: _Arrays) -> int:
    """Sample an index into the frontier, by reservoir sampling."""
    progress, best = work.progress[0], work.frontier[0].priority
    limit, total, chosen = best + _NEGLIGIBLE * progress.noise, 0.0, 0
    threshold, priority, weight = 0.0, best, 1.0
    for index in range(progress.frontier_size):
        if work.frontier[index].priority <= limit:
            if work.frontier[index].priority != priority:
                priority = work.frontier[index].priority
                weight = math.exp((best - priority) / progress.noise)
            total += weight
            if total > threshold:  # The choice survives to a total of T with probability total / T.
                chosen, threshold = index, total / (1 - _uniform(work))
    return chosen


@inline
def _uniform(work: _Arrays) -> float:
    """Draw from [0, 1) with SplitMix64."""
    work.progress[0].random += GOLDEN
    bits = work.progress[0].random
    bits = (bits ^ (bits >> np.uint64(30))) * MIXER
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
