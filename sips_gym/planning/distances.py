"""Exact distances to each goal, for a world that is small and has no heuristic."""

from __future__ import annotations

import heapq
import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from sips_gym.errors import SipsGymError

if TYPE_CHECKING:
    from sips_gym.planning.world import World

MAX_STATES = 50_000


class ExactDistances:
    """Costs of the cheapest plans, with chance outcomes priced as search prices them."""

    def __init__(self, world: World[Any]) -> None:
        self._world = world
        self._known: dict[Hashable, tuple[float, ...]] = {}

    def between(self, state: Hashable, goal: int) -> float:
        """Return the cost from a state to a goal."""
        if state not in self._known:
            if len(self._known) > MAX_STATES:
                self._known.clear()
            states, arrivals = self._explore(state)
            columns = [self._backwards(states, arrivals, g) for g in range(len(self._world.goal_names))]
            self._known.update(zip(states, zip(*columns, strict=True), strict=True))
        return self._known[state][goal]

    def _explore(self, start: Hashable) -> tuple[list[Hashable], list[list[tuple[int, float]]]]:
        """Return the reachable states, and for each the (source, cost) of the steps that arrive there."""
        states, numbers = [start], {start: 0}
        arrivals: list[list[tuple[int, float]]] = [[]]
        for source, state in enumerate(states):
            for _, target, cost, probability in self._world.transitions(state):
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                    arrivals.append([])
                if probability > 0:
                    arrivals[numbers[target]].append((source, cost - math.log(probability)))
            if len(states) > MAX_STATES:
                raise SipsGymError(
                    f"{type(self._world).__name__} has over {MAX_STATES:,} states, too many to list: "
                    "give it a heuristic(state, goal) method that estimates the cost of reaching a goal"
                )
        return states, arrivals

    def _backwards(
        self, states: list[Hashable], arrivals: list[list[tuple[int, float]]], goal: int
    ) -> list[float]:
        distances = [math.inf] * len(states)
        frontier = [(0.0, number) for number, state in enumerate(states) if self._world.is_goal(state, goal)]
        while frontier:
            distance, number = heapq.heappop(frontier)
            if distances[number] == math.inf:
                distances[number] = distance
                for source, cost in arrivals[number]:
                    heapq.heappush(frontier, (distance + cost, source))
        return distances
