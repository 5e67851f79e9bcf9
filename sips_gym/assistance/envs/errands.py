"""Estimates how many turns a principal needs for a goal, if its helper runs the best errand for that goal."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from sips_gym.assistance.envs.roles import Role
from sips_gym.cache import largest_item
from sips_gym.planning.arrays import Floats
from sips_gym.planning.breadth_first import breadth_first
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.search import Search, Status
from sips_gym.planning.workspace import ENTRY_BYTES
from sips_gym.planning.world import WAIT

Errand: TypeAlias = tuple[int, ...]
"""A shortest sequence of the helper's actions that changes a fact which matters to the principal."""

_Result = TypeVar("_Result")

_DEAD_END_COST = 100.0  # in turns, if the principal can no longer reach the goal
# It only breaks ties: for the shorter errand, for starting on it at once, and otherwise for waiting.
_ACTION_COST = 1e-3


class SearchLimits(NamedTuple):
    """How many errands to compare, the shortest first, and the most states to expand in one search."""

    errands: int = 16
    search_budget: int = 500


DEFAULT_LIMITS = SearchLimits()


class _Plan(NamedTuple):
    first_action: int
    turns: float


class ErrandPlanner:
    """Simulates the rest of an episode, in which the agents take turns and the helper moves first.

    The principal follows the plan of an A* search, as if it were alone. The helper runs one errand, and then
    waits. Each action has its likeliest outcome. It lives in the shared cache, since all the envs of a
    training run ask it about the same states.

    Args:
        principal: The principal's role.
        helper: The helper's.
        world: The task with the actions of both.
        limits: Those of its searches.
    """

    def __init__(self, principal: Role, helper: Role, world: PDDLWorld, limits: SearchLimits) -> None:
        self._principal, self._helper, self._world, self._limits = principal, helper, world, limits
        self._graph = principal.new_state_graph()
        self._searcher = Search(self._graph)
        self._results: dict[Hashable, Any] = {}
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return self._graph.nbytes + self._searcher.nbytes + ENTRY_BYTES * len(self._results)

    def turns_alone(self, state: bytes, goal: int) -> float:
        """Return the principal's turns with no help."""
        return self._locked(self._search, self._principal.relevant_part(state), goal).turns

    def turns_left(self, state: bytes, goal: int) -> float:
        """Return the principal's turns, if the helper now sets out on its best errand."""
        return self._locked(self._best, state, goal)

    def turns_by_action(self, state: bytes, masks: NDArray[np.bool_], goal: int) -> Floats:
        """Return the principal's turns if the helper first waits or takes each action: inf if it may not."""
        actions = (WAIT, *self._helper.actions)
        turns = np.full(len(actions), np.inf)
        for number in np.flatnonzero(masks):
            turns[number] = self._locked(self._after, state, actions[number], goal)
        return turns

    def _locked(self, compute: Callable[..., _Result], *arguments: Hashable) -> _Result:
        with self._lock:
            return self._cached(compute, *arguments)

    def _cached(self, compute: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """Return `compute(*arguments)`, memoised."""
        key = compute.__name__, *arguments
        if (result := self._results.get(key)) is None:
            result = self._results[key] = compute(*arguments)
        return result

    def _after(self, state: bytes, action: int, goal: int) -> float:
        turns, after = self._simulate(state, (action,), goal)
        without_errand = self._plan(after, goal).turns
        best = self._cached(self._best, after, goal)
        return turns + (best if best < without_errand else best + _ACTION_COST * (action != WAIT))

    def _best(self, state: bytes, goal: int) -> float:
        best = self._plan(state, goal).turns
        for errand in self._cached(self._errands, self._helper.relevant_part(state)):
            if len(errand) - 1 < best:
                turns, end = self._simulate(state, errand, goal)
                best = min(best, turns + self._plan(end, goal).turns + _ACTION_COST * (len(errand) + 1))
        return best

    def _simulate(self, state: bytes, errand: Errand, goal: int) -> tuple[int, bytes]:
        """Alternate moves until an errand ends or fails. Return the principal's turns and the state."""
        for turns, action in enumerate(errand):
            if not self._plan(state, goal).turns or action not in (moves := self._cached(self._moves, state)):
                return turns, state
            plan = self._plan(moves[action], goal)
            if not plan.turns:
                return turns, moves[action]
            state = self._cached(self._moves, moves[action])[plan.first_action]
        return len(errand), state

    def _plan(self, state: bytes, goal: int) -> _Plan:
        return self._cached(self._search, self._principal.relevant_part(state), goal)

    def _search(self, state: bytes, goal: int) -> _Plan:
        if self.nbytes > largest_item():
            for part in (self._graph, self._searcher, self._results):
                part.clear()
        table = self._graph.table("h_ff")
        status, plan = self._searcher.solve(state, goal, table, self._limits.search_budget)
        left = 0.0 if status is Status.GOAL_REACHED else _DEAD_END_COST
        if status is Status.DEAD_END:
            plan = []
        elif status is Status.BUDGET_SPENT:
            left = min(_DEAD_END_COST, self._graph.estimates(plan[-1].state, table).item(goal))
        return _Plan(plan[0].action if plan else WAIT, len(plan) + left)

    def _errands(self, start: bytes) -> list[Errand]:
        """Return the shortest errands from a state, by breadth-first search."""
        own, expansions = set(self._helper.actions), itertools.count(1)

        def own_moves(state: bytes) -> Iterator[tuple[int, bytes]]:
            if next(expansions) <= self._limits.search_budget:
                yield from (move for move in self._cached(self._moves, state).items() if move[0] in own)

        changes: dict[bytes, Errand] = {}
        for state, errand in breadth_first(start, own_moves):
            changes.setdefault(self._principal.relevant_part(state), errand)
            if len(changes) > self._limits.errands:
                break
        return list(changes.values())[1:]  # The first is to do nothing.

    def _moves(self, state: bytes) -> dict[int, bytes]:
        """Return the likeliest outcome of each action of either agent."""
        outcomes = sorted(self._world.transitions(state), key=lambda outcome: outcome.probability)
        return {WAIT: state} | {step.action: step.state for step in outcomes}
