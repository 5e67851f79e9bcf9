"""Tells when a goal can no longer be reached, which is the cue that an agent has failed and needs help."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sips_gym.planning.search import Status
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import World

_EXPANSIONS = 2000


class UnreachableGoals:
    """Proves goals unreachable, by a heuristic of infinity or by a search that runs out of states.

    A goal that a search of 2,000 expansions can settle neither way counts as reachable.
    """

    def __init__(self, world: World[Any]) -> None:
        self._workspace = Workspace(world)
        self._table = self._workspace.graph.table(("h_add", "default"))

    def at(self, state: Any) -> NDArray[np.bool_]:
        """Return, for each goal, whether no sequence of actions and outcomes leads to it from a state."""
        workspace = self._workspace
        if workspace.world.is_continuous:
            return np.isinf(workspace.world.heuristics()["default"](state))
        if state not in workspace.cache:
            workspace.trim()
            index, estimates = workspace.graph.index(state), workspace.graph.estimates(state, self._table)
            workspace.remember(
                state, [h == math.inf or self._is_lost(index, g) for g, h in enumerate(estimates)]
            )
        return np.array(workspace.cache[state])

    def _is_lost(self, index: int, goal: int) -> bool:
        return self._workspace.search.run(index, goal, self._table, _EXPANSIONS) is Status.DEAD_END
