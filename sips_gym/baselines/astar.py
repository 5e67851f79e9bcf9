"""Optimal A* on a PDDL task, with the landmark-cut heuristic.

Unlike the agents' search, it reopens states, as this heuristic requires, and it estimates a state only on
selecting it. Until then the state has its parent's estimate, less what the cuts charged to the action
between them. That is also a lower bound, and it keeps actions that no cut needs out of the way.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.baselines.landmarks import Cuts, landmark_cut, prepare_cuts
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Records, Row, grown, record
from sips_gym.planning.compiled.dynamics import Dynamics, apply_branch, find_applicable, holds
from sips_gym.planning.compiled.heuristics import Model
from sips_gym.planning.graph import StateGraph
from sips_gym.planning.store import NEEDS_ROOM, READY, Store, expand

_SOLVED, _GAVE_UP, _FRONTIER_FULL = 1, 2, -3
_SLACK = 1e-9

_PROGRESS = record(
    number="i8", goal="i8", budget="i8", ceiling="f8", unit_costs="?", waiting="i8", work="i8", bound="f8"
)
_VISIT = record(number="i8", cost="f8")
_ENTRY = record(bound="f8", cost="f8", state="i4")


class Bound(NamedTuple):
    """A cost to go, whether it is proved to be the least, and how many states were looked at."""

    cost: float
    is_exact: bool
    work: int


class _Workspace(NamedTuple):
    progress: Records  # one record
    visits: Records  # by state; only those with the current search's number count
    frontier: Records  # a binary heap
    rows: Row  # two states of scratch


class OptimalSearch:
    """Searches the graph of a PDDL task, reusing its working memory."""

    def __init__(self, graph: StateGraph, model: Model, unit_costs: bool) -> None:
        self._graph, self._model, self._unit_costs = graph, model, unit_costs
        self._cuts = prepare_cuts(model, unit_costs)
        self._number = 0
        self.clear()

    def clear(self) -> None:
        """Give back the working memory."""
        rows = np.zeros_like(self._graph.store.rows[:2])
        self._work = _Workspace(np.zeros(1, _PROGRESS), np.zeros(1, _VISIT), np.zeros(1024, _ENTRY), rows)

    @property
    def nbytes(self) -> int:
        """The size of the working memory."""
        return sum(array.nbytes for array in (*self._work, *self._cuts))

    def run(self, start: int, goal: int, budget: int, ceiling: float) -> Bound:
        """Return the least cost from an id, or a lower bound after `budget` estimates or above `ceiling`."""
        while True:  # Room doubles each time that it runs out, so starting again costs little.
            store, work = self._graph.store, self._work
            if len(work.visits) < len(store.nodes):
                self._work = work = work._replace(visits=grown(work.visits, len(store.nodes)))
            self._number += 1
            work.progress[0] = (self._number, goal, budget, ceiling, self._unit_costs, 0, 0, 0.0)
            result = _search(store, self._model, self._cuts, work, start)
            if result == NEEDS_ROOM:
                self._graph.serve(result, start, None)
            elif result == _FRONTIER_FULL:
                self._work = work._replace(frontier=np.zeros(2 * len(work.frontier), _ENTRY))
            else:
                *_, estimates, bound = work.progress[0].item()
                return Bound(bound, result == _SOLVED, estimates)


@kernel
def _search(store: Store, model: Model, cuts: Cuts, work: _Workspace, start: int) -> int:
    """Search from scratch, leaving the bound in `work.progress`. Mutates all but `start`."""
    progress = work.progress[0]
    work.visits[start].number, work.visits[start].cost = progress.number, 0.0
    _push(work, 0.0, 0.0, start)
    while progress.waiting:
        bound, cost, state = work.frontier[0].bound, work.frontier[0].cost, work.frontier[0].state
        _pop(work)
        if cost > work.visits[state].cost:
            continue
        progress.bound = bound
        if holds(model.dynamics, store.rows[state], progress.goal):
            progress.bound = cost
            return _SOLVED
        if progress.work == progress.budget or bound > progress.ceiling:
            return _GAVE_UP
        progress.work += 1
        remaining = landmark_cut(model, cuts, store.rows[state], progress.goal)
        if remaining == math.inf:
            continue
        if expand(store, model, state) != READY:
            return NEEDS_ROOM
        node = store.nodes[state]
        if progress.waiting + node.end_edge - node.first_edge >= len(work.frontier):
            return _FRONTIER_FULL
        for index in range(node.first_edge, node.end_edge):
            edge = store.edges[index]
            visit, action = work.visits[edge.target], cuts.actions[edge.action]
            after = cost + (1.0 if progress.unit_costs else edge.cost) - math.log(edge.probability)
            if visit.number != progress.number or after < visit.cost - _SLACK:
                visit.number, visit.cost = progress.number, after
                _push(work, max(bound, after + remaining - action.cost + action.price), after, edge.target)
        if state == start and _cuts_make_a_plan(model.dynamics, cuts, work, store.rows[start], remaining):
            progress.bound = remaining
            return _SOLVED
    progress.bound = math.inf
    return _SOLVED


@inline
def _cuts_make_a_plan(dynamics: Dynamics, cuts: Cuts, work: _Workspace, start: Row, allowed: float) -> bool:
    """Tell whether taking the actions that the cuts paid for, greedily and once each, meets the bound.

    Where steps hardly interfere, that settles the search with one estimate. Overwrites the prices.
    """
    progress, row = work.progress[0], start
    for step in range(len(cuts.actions)):
        if holds(dynamics, row, progress.goal):
            return allowed >= -_SLACK
        branch = -1
        for index in range(find_applicable(dynamics, row)):
            operator = dynamics.operators[dynamics.applicable[index]]
            action = cuts.actions[operator.action]
            if action.price == 0 < action.cost and operator.end_branch == operator.first_branch + 1:
                action.price, branch = action.cost, operator.first_branch
                break
        if branch < 0 or allowed < _SLACK:
            break
        cost = apply_branch(dynamics, row, branch, work.rows[step % 2])
        row, allowed = work.rows[step % 2], allowed - (1.0 if progress.unit_costs else cost)
    return False


@inline
def _precedes(bound: float, cost: float, entry: Records) -> bool:
    """Among equal bounds, the state that is furthest along goes first."""
    return bool(bound < entry.bound - _SLACK or (bound <= entry.bound + _SLACK and cost > entry.cost))


@inline
def _push(work: _Workspace, bound: float, cost: float, state: int) -> None:
    heap, place = work.frontier, work.progress[0].waiting
    work.progress[0].waiting += 1
    while place and _precedes(bound, cost, heap[(place - 1) // 2]):
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place].bound, heap[place].cost, heap[place].state = bound, cost, state


@inline
def _pop(work: _Workspace) -> None:
    work.progress[0].waiting -= 1
    heap, last, place, child = work.frontier, work.progress[0].waiting, 0, 1
    while child < last:
        child += child + 1 < last and _precedes(heap[child + 1].bound, heap[child + 1].cost, heap[child])
        if not _precedes(heap[child].bound, heap[child].cost, heap[last]):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = heap[last]
