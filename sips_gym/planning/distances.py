"""Exact distances to each goal, for a world that is small and has no heuristic."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from sips_gym.planning.world import Floats, Transition

MAX_STATES = 50_000
_TOLERANCE, _MAX_SWEEPS = 1e-6, 100_000


def expected_costs(
    steps: Mapping[Any, Sequence[Transition]], holds: Mapping[Any, Sequence[bool]], dead_end_penalty: float
) -> Floats:
    """Return the expected cost of the best policy, by value iteration, with shape (states, goals).

    Args:
        steps: Each state's transitions, all of which lead to one of these states.
        holds: Which goals hold in each state.
        dead_end_penalty: An outcome from which the goal cannot be reached counts as staying put at this
            further cost. A state's cost is thus infinite only if no luck would get the agent to the goal.
    """
    numbers = {state: number for number, state in enumerate(steps)}
    edges = sorted((numbers[s], a, numbers[after], cost, p) for s in steps for a, after, cost, p in steps[s])
    arrivals: list[list[tuple[int, float]]] = [[] for _ in steps]
    for source, _, target, cost, _ in edges:
        arrivals[target].append((source, cost))
    at_goal = np.array([holds[state] for state in steps], np.bool_)
    values = np.array([_backwards(arrivals, column) for column in at_goal.T.tolist()])
    if any(edge[4] < 1 for edge in edges):
        for goal, luckiest in enumerate(values):
            _iterate(luckiest, np.array(edges), at_goal[:, goal], dead_end_penalty)
    return values.T


def _iterate(values: Floats, edges: Floats, at_goal: Any, dead_end_penalty: float) -> None:
    """Raise lower bounds to expected costs, in place. `edges` is sorted by source and action."""
    edges = edges[(np.isfinite(values) & ~at_goal)[edges[:, 0].astype(int)]]
    if not len(edges):
        return
    (sources, actions, targets), (costs, chances) = edges[:, :3].T.astype(int), edges[:, 3:].T
    is_dead = np.isinf(values[targets])
    targets, costs = np.where(is_dead, sources, targets), costs + dead_end_penalty * is_dead
    choices = np.flatnonzero(np.diff(sources, prepend=-1) | np.diff(actions, prepend=-1))
    states, firsts = np.unique(sources[choices], return_index=True)
    for _ in range(_MAX_SWEEPS):
        old = values[states]
        expected = np.add.reduceat(chances * (costs + values[targets]), choices)
        values[states] = np.minimum.reduceat(expected, firsts)
        if (values[states] - old).max() < _TOLERANCE:
            return


def _backwards(arrivals: list[list[tuple[int, float]]], at_goal: Sequence[bool]) -> list[float]:
    distances = [math.inf] * len(arrivals)
    frontier = [(0.0, number) for number, holds in enumerate(at_goal) if holds]
    while frontier:
        distance, number = heapq.heappop(frontier)
        if distances[number] == math.inf:
            distances[number] = distance
            for source, cost in arrivals[number]:
                heapq.heappush(frontier, (distance + cost, source))
    return distances
