"""Tells when a goal can no longer be reached, which is the cue that an agent has failed and needs help."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sips_gym.planning.graph import StateGraph
from sips_gym.planning.search import Search, Status
from sips_gym.planning.world import World

_EXPANSIONS = 2000
_MAX_STATES = 200_000


class UnreachableGoals:
    """Proves goals unreachable, by a heuristic of infinity or by a search that runs out of states.

    A goal that a search of 2,000 expansions can settle neither way counts as reachable.
    """

    def __init__(self, world: World[Any]) -> None:
        self._graph = StateGraph.of(world)
        self._search = Search(self._graph)
        self._table = self._graph.table(("h_add", "default"))
        self._known: dict[tuple[int, int], bool] = {}

    def at(self, state: Any) -> NDArray[np.bool_]:
        """Return, for each goal, whether no sequence of actions and outcomes leads to it from a state."""
        if self._graph.size > _MAX_STATES:
            self._graph.clear()
            self._search.clear()
            self._known.clear()
        index, estimates = self._graph.index(state), self._graph.estimates(state, self._table)
        return np.array([h == math.inf or self._is_lost(index, goal) for goal, h in enumerate(estimates)])

    def _is_lost(self, index: int, goal: int) -> bool:
        if (index, goal) not in self._known:
            self._known[index, goal] = (
                self._search.run(index, goal, self._table, _EXPANSIONS) is Status.DEAD_END
            )
        return self._known[index, goal]
