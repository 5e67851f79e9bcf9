"""MiniGrid's rules as a World."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sips_gym.planning.world import Floats, Transition, World
from sips_gym.wrappers.adapters.minigrid.cells import (
    BOX,
    CLOSED,
    CONTENT,
    EMPTY,
    FLOOR,
    FULL_BOX,
    HANDS,
    ITEMS,
    KEY,
    LAVA,
    LOCKED,
    LOOK,
    NOTHING,
    OPEN,
    SQUARE,
    cells_ahead,
)
from sips_gym.wrappers.adapters.minigrid.estimates import GOAL, POSE, THING, Board, estimate
from sips_gym.wrappers.adapters.minigrid.goals import Goal

LEFT, RIGHT, FORWARD, PICKUP, DROP, TOGGLE, DONE = range(7)

State: TypeAlias = tuple[int, bytes]
"""The agent's pose and the cells. States that differ only in the pose share their bytes."""

_PASSABLE = frozenset({NOTHING, FLOOR, OPEN, LAVA, SQUARE})


class Rules(NamedTuple):
    """What differs between MiniGrid envs, apart from the grid."""

    width: int
    height: int
    can_carry: bool = True
    can_toggle: bool = True
    lava_kills: bool = True
    corners_touch: bool = False  # for "next to"


class MiniGridWorld(World[State]):
    """Turning, walking, carrying, doors, boxes and lava. Its actions are MiniGrid's own."""

    # Several times the true cost. Search adds little to so sharp a heuristic, and layouts seldom recur.
    state_cost = 100.0

    def __init__(self, rules: Rules, goals: Sequence[Goal]) -> None:
        self.rules, self.goals = rules, tuple(goals)
        self.goal_names = tuple(goal.name for goal in goals)
        self.ahead = cells_ahead(rules.width, rules.height)
        self._ends = {6 * SQUARE, 6 * LAVA} if rules.lava_kills else {6 * SQUARE}
        self._board = Board(
            goals=np.array([goal[1:] for goal in goals], GOAL),
            poses=np.zeros(len(self.ahead), POSE),
            things=np.zeros(max(LOOK) + 1, THING),
            queue=np.zeros(len(self.ahead) + 1, np.int32),
            lava_kills=rules.lava_kills,
            corners_touch=rules.corners_touch,
        )
        self._board.poses["ahead"] = self.ahead
        self._tested: State | None = None
        self._holding: list[bool] = []

    def transitions(self, state: State) -> list[Transition]:
        pose, cells = state
        if cells[pose >> 2] in self._ends:
            return []
        facing, ahead = pose & 3, self.ahead[pose]
        steps = [
            Transition(LEFT, (pose - facing + (facing - 1) % 4, cells)),
            Transition(RIGHT, (pose - facing + (facing + 1) % 4, cells)),
        ]
        front, held = cells[ahead], cells[HANDS]
        if front // 6 in _PASSABLE:
            steps.append(Transition(FORWARD, (4 * ahead + facing, cells)))
        if self.rules.can_carry and (0 <= LOOK[front] < ITEMS if held == EMPTY else front == EMPTY):
            swapped = _changed(cells, ahead, held, front)
            steps.append(Transition(PICKUP if held == EMPTY else DROP, (pose, swapped)))
        if self.rules.can_toggle and (toggled := _toggled(front, held)) != front:
            steps.append(Transition(TOGGLE, (pose, _changed(cells, ahead, toggled, held))))
        return steps

    def is_goal(self, state: State, goal: int) -> bool:
        if state is not self._tested:  # Search asks about every goal in turn.
            self._tested, self._holding = state, [cost == 0 for cost in self._estimate(state).tolist()]
        return self._holding[goal]

    def heuristic(self, state: State, goal: int) -> float:
        return float(self._estimate(state)[goal])

    def heuristics(self) -> Mapping[str, Callable[[State], Floats]]:
        return {"default": self._estimate}

    def _estimate(self, state: State) -> Floats:
        costs = np.empty(len(self.goals))
        estimate(self._board, np.frombuffer(bytearray(state[1]), np.uint8), state[0], costs)
        return costs


def _toggled(front: int, held: int) -> int:
    kind, colour = divmod(front, 6)
    if kind == CLOSED or (kind == LOCKED and held == 6 * KEY + colour):
        return 6 * OPEN + colour
    if kind == OPEN:
        return 6 * CLOSED + colour
    return CONTENT[front] if kind == BOX or kind >= FULL_BOX else front


def _changed(cells: bytes, cell: int, content: int, held: int) -> bytes:
    changed = bytearray(cells)
    changed[cell], changed[HANDS] = content, held
    return bytes(changed)
