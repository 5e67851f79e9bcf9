"""Finds a way from a state that the agent may have been in to what was seen next."""

import math
from typing import Any

from sips_gym.planning.search import Search, Status
from sips_gym.planning.world import Transition, World

_GREED = 2.0
_EFFORT = 30_000  # for all the searches together: new states times the world's `state_cost`
_LEAST_STATES = 1000  # enough for the rooms of a grid, however dear its states


class Bridges:
    """Searches for paths to the goals of a world from `World.toward_action` or `World.toward_state`."""

    def __init__(self, toward: World[Any], state_cost: float) -> None:
        self._graph = toward.new_state_graph()
        self._search = Search(self._graph)
        self._table = self._graph.table("default")
        self._estimate = toward.heuristics()["default"]
        self._most_states = max(_LEAST_STATES, _EFFORT / state_cost)

    def distance(self, state: Any) -> float:
        """Estimate how far a state is from the end of a bridge."""
        return float(min(self._estimate(state), default=math.inf))

    def find(self, state: Any) -> list[Transition] | None:
        """Return the steps from a state, or None if there are none or the effort is spent."""
        start = self._graph.index(state)
        budget = int(self._most_states - self._graph.size) // max(1, len(self._graph.edges(start)))
        if budget <= 0:
            return None
        goal = int(self._graph.estimates(state, self._table).argmin())
        status = self._search.run(start, goal, self._table, budget, greed=_GREED)
        return self._search.plan() if status is Status.GOAL_REACHED else None
