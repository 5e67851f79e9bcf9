"""Optimal A* on a PDDL task, with the landmark-cut heuristic.

Unlike the agents' search, it reopens states, because this heuristic is not consistent. Evaluation is
deferred: a state is estimated only when it is selected. Until then it has its parent's estimate, less the
cost that the cuts assigned to the action between them. That is also a lower bound, and it puts off actions
that are in no cut.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.planning import heap
from sips_gym.planning.arrays import Records, Row, grown, record
from sips_gym.planning.compiled.dynamics import apply_branch, find_applicable, goal_holds
from sips_gym.planning.compiled.landmarks import Cuts, landmark_cut, prepare_cuts
from sips_gym.planning.compiled.task import CompiledTask
from sips_gym.planning.graph import StateGraph
from sips_gym.planning.store import READY, Store, expand

_SOLVED, _GAVE_UP, _FRONTIER_FULL = 1, 2, 3
_ROUNDING = 1e-9  # Costs that differ by less are equal but for rounding.
_INITIAL_ENTRIES = 1024  # in the frontier, which doubles when it is full

_PROGRESS = record(
    number="i8",
    goal="i8",
    budget="i8",
    ceiling="f8",
    unit_costs="?",
    frontier_size="i8",
    work="i8",
    bound="f8",
)
_VISIT = record(number="i8", cost="f8")


class Bound(NamedTuple):
    """A cost to go, whether it is proved to be the least, and how many states were evaluated."""

    cost: float
    is_exact: bool
    work: int


class _Arrays(NamedTuple):
    progress: Records  # one record
    visits: Records  # by state; valid only if its number is that of the current search
    frontier: Records  # a binary heap
    rows: Row  # two states of scratch


class OptimalSearch:
    """Searches the graph of a PDDL task, reusing its working memory."""

    def __init__(self, graph: StateGraph, compiled: CompiledTask, unit_costs: bool) -> None:
        self._graph, self._unit_costs = graph, unit_costs
        self._cuts = prepare_cuts(compiled, unit_costs)
        self._is_stochastic = bool((compiled.dynamics.branches["probability"] < 1).any())
        self._number = 0
        rows = np.zeros_like(graph.store.rows[:2])
        self._work = _Arrays(
            np.zeros(1, _PROGRESS), np.zeros(1, _VISIT), np.zeros(_INITIAL_ENTRIES, heap.ENTRY), rows
        )

    def run(self, start: int, goal: int, budget: int, ceiling: float) -> Bound:
        """Return the least cost from an id, or a lower bound after `budget` estimates or above `ceiling`."""
        while True:  # An array doubles when it is full, so restarts are few.
            store, work = self._graph.store, self._work
            if len(work.visits) < len(store.nodes):
                self._work = work = work._replace(visits=grown(work.visits, len(store.nodes)))
            self._number += 1
            work.progress[0] = (self._number, goal, budget, ceiling, self._unit_costs, 0, 0, 0.0)
            assert self._graph.compiled is not None
            result = _search(store, self._graph.compiled, self._cuts, work, start)
            if result < READY:
                self._graph.serve(result, start, None)
            elif result == _FRONTIER_FULL:
                self._work = work._replace(frontier=np.zeros(2 * len(work.frontier), heap.ENTRY))
            else:
                *_, estimates, bound = work.progress[0].item()
                return Bound(bound, result == _SOLVED and not self._is_stochastic, estimates)


@kernel
def _search(store: Store, compiled: CompiledTask, cuts: Cuts, work: _Arrays, start: int) -> int:
    """Search from scratch, leaving the bound in `work.progress`. Mutates all but `start`."""
    progress = work.progress[0]
    work.visits[start].number, work.visits[start].cost = progress.number, 0.0
    _open(work, 0.0, 0.0, start)
    while progress.frontier_size:
        bound, cost, state = work.frontier[0].priority, work.frontier[0].cost, work.frontier[0].state
        heap.remove(work.frontier, progress.frontier_size, 0)
        progress.frontier_size -= 1
        if cost > work.visits[state].cost:
            continue
        progress.bound = bound
        if goal_holds(compiled.dynamics, store.rows[state], progress.goal):
            progress.bound = cost
            return _SOLVED
        if progress.work == progress.budget or bound > progress.ceiling:
            return _GAVE_UP
        progress.work += 1
        remaining = landmark_cut(compiled, cuts, store.rows[state], progress.goal)
        if remaining == math.inf:
            continue
        request = expand(store, compiled, state)
        if request != READY:
            return request
        node = store.nodes[state]
        if progress.frontier_size + node.end_edge - node.first_edge >= len(work.frontier):
            return _FRONTIER_FULL
        for index in range(node.first_edge, node.end_edge):
            edge = store.edges[index]
            visit, action = work.visits[edge.target], cuts.actions[edge.action]
            after = cost + (1.0 if progress.unit_costs else edge.cost) - math.log(edge.probability)
            if visit.number != progress.number or after < visit.cost - _ROUNDING:
                visit.number, visit.cost = progress.number, after
                _open(work, max(bound, after + remaining - action.cost + action.residual), after, edge.target)
        if state == start and _cuts_make_a_plan(compiled, cuts, work, store.rows[start], remaining):
            progress.bound = remaining
            return _SOLVED
    progress.bound = math.inf
    return _SOLVED


@inline
def _cuts_make_a_plan(compiled: CompiledTask, cuts: Cuts, work: _Arrays, start: Row, allowed: float) -> bool:
    """Tell whether the actions whose cost the cuts used up, taken greedily, make a plan within the bound.

    If subgoals hardly interact, this ends the search after one estimate. Overwrites the residual costs.
    """
    dynamics, scratch, progress, row = compiled.dynamics, compiled.scratch, work.progress[0], start
    for step in range(len(cuts.actions)):
        if goal_holds(dynamics, row, progress.goal):
            return allowed >= -_ROUNDING
        branch = -1
        for index in range(find_applicable(dynamics, scratch, row)):
            operator = dynamics.operators[scratch.applicable[index]]
            action = cuts.actions[operator.action]
            if action.residual == 0 < action.cost and operator.end_branch == operator.first_branch + 1:
                action.residual, branch = action.cost, operator.first_branch
                break
        if branch < 0 or allowed < _ROUNDING:
            break
        cost = apply_branch(dynamics, scratch, row, branch, work.rows[step % 2])
        row, allowed = work.rows[step % 2], allowed - (1.0 if progress.unit_costs else cost)
    return False


@inline
def _open(work: _Arrays, bound: float, cost: float, state: int) -> None:
    """Among bounds that are equal but for rounding, the state with the highest cost so far goes first."""
    priority = np.rint(bound / _ROUNDING) * _ROUNDING
    heap.push(work.frontier, work.progress[0].frontier_size, priority, -cost, cost, state)
    work.progress[0].frontier_size += 1
