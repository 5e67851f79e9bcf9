"""MiniGrid's sensor, which gives an `Explorer` its map of the grid and the regrets that follow from that.

A map has the form of the cells. Each holds what was last seen there, or else UNSEEN.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sips_gym.grids.minigrid import codes
from sips_gym.grids.minigrid.exploration import Scene, fill_regrets, new_scene
from sips_gym.grids.minigrid.heuristic import SubgoalArrays
from sips_gym.grids.minigrid.rules import DONE, Rules
from sips_gym.grids.minigrid.sight import View, reveal
from sips_gym.planning.sensor import Regrets, Sensor

_OTHER_PART_REGRET = 0.1  # Parts may come in any order, but an agent with no preference would dither.


class MiniGridSensor(Sensor):
    """Sees by the rules of an env.

    Args:
        rules: The env's rules.
        subgoals: Those of all the goals.
        next_subgoals: Returns the subgoals that each goal could work on in a state, by index. None means
            that the goals are the subgoals.
    """

    def __init__(
        self, rules: Rules, subgoals: SubgoalArrays, next_subgoals: Callable[[Any], list[list[int]]] | None
    ) -> None:
        self._rules, self._subgoals, self._next_subgoals = rules, subgoals, next_subgoals
        rows = np.empty((2, rules.view_size), np.bool_)
        self._view = View(rules.width, rules.height, rules.sees_through_walls, rows)
        self._blank = bytes([codes.UNSEEN]) * (rules.width * rules.height) + bytes([codes.EMPTY, codes.WALL])

    def look(self, state: Any, known: bytes | None) -> bytes:
        after = bytearray(known or self._blank)
        reveal(self._view, state[1], state[0], after)
        return bytes(after)

    def regrets(self, state: Any, known: bytes | None, actions: Sequence[int]) -> Regrets:
        count, rows = len(self._subgoals.records), bytes([DONE, *actions[1:]])
        found = Regrets(np.empty((len(rows), count)), np.empty(count, np.bool_))
        fill_regrets(self._scene, known or self.look(state, None), state[0], known is None, rows, *found)
        return found if self._next_subgoals is None else self._by_goal(found, self._next_subgoals(state))

    def unseen(self, known: bytes) -> NDArray[np.bool_]:
        cells = np.frombuffer(known[: codes.HANDS], np.uint8).reshape(self._rules.height, self._rules.width)
        return np.asarray(cells == codes.UNSEEN)

    @cached_property
    def _scene(self) -> Scene:
        return new_scene(self._rules, self._subgoals)

    def _by_goal(self, by_subgoal: Regrets, choices: list[list[int]]) -> Regrets:
        """Return each goal's regrets. It favours its nearest next subgoal, and one that needs no search."""
        costs = self._scene.errands["cost"][: len(by_subgoal.is_searching)]
        order = list(zip(by_subgoal.is_searching.tolist(), costs.tolist(), strict=True))
        regrets = np.full((len(by_subgoal.regrets), len(choices)), np.inf)
        is_searching = np.zeros(len(choices), np.bool_)
        for goal, subgoals in enumerate(choices):
            if subgoals:
                nearest = min(subgoals, key=order.__getitem__)
                toward_any = by_subgoal.regrets[:, subgoals].min(axis=1) + _OTHER_PART_REGRET
                regrets[:, goal] = np.minimum(by_subgoal.regrets[:, nearest], toward_any)
                is_searching[goal] = by_subgoal.is_searching[nearest]
        return Regrets(regrets, is_searching)
