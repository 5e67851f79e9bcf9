"""Feature vectors of MiniGrid's subgoals, for a policy to read."""

import numpy as np

from sips_gym.grids.minigrid.codes import COLOURS, CONTENT, GOAL_SQUARE, HANDS, MASK, TYPES, mask_of
from sips_gym.grids.minigrid.goals import PUT_AT, REACH_SQUARE, STAND_AT, VERBS, Subgoal
from sips_gym.grids.minigrid.poses import DIRECTIONS, cell_of, direction_of, position_of
from sips_gym.grids.minigrid.rules import Rules
from sips_gym.planning.arrays import Floats

_TRAITS = [mask_of(None, each) for each in TYPES] + [mask_of(each, None) for each in COLOURS]
LENGTH = 2 + 2 + len(_TRAITS) + len(VERBS)


def describe_subgoals(subgoals: list[Subgoal | None], rules: Rules, pose: int, cells: bytes) -> Floats:
    """Return a row for each subgoal, which is zero for None.

    A row has the offset to the nearest target, the offset to the nearest place to put it, and one-hot codes
    of its type, its colour and the verb. An offset is (ahead, to the right) over the grid's longer side.
    """
    width, side = rules.width, max(rules.width, rules.height)
    agent_x, agent_y = position_of(cell_of(pose), width)
    dx, dy = DIRECTIONS[direction_of(pose)]
    masks = {cell: MASK[code] | MASK[CONTENT[code]] for cell, code in enumerate(cells[:HANDS]) if MASK[code]}

    def nearest(options: list[int]) -> tuple[float, float]:
        offsets = [(cell % width - agent_x, cell // width - agent_y) for cell in options]
        x, y = min(offsets, key=lambda offset: abs(offset[0]) + abs(offset[1]), default=(0, 0))
        return (x * dx + y * dy) / side, (y * dx - x * dy) / side

    rows = np.zeros((len(subgoals), LENGTH))
    for row, subgoal in zip(rows, subgoals, strict=True):
        if subgoal is None:
            continue
        targets = [cell for cell, mask in masks.items() if mask & subgoal.target]
        places = [cell for cell, mask in masks.items() if mask & subgoal.next_to]
        if subgoal.verb == REACH_SQUARE:
            targets = [cell for cell, code in enumerate(cells) if code == GOAL_SQUARE]
        elif subgoal.verb == STAND_AT:
            targets = [cell_of(each) for each in subgoal.poses]
        elif subgoal.verb == PUT_AT:
            places = [rules.ahead[each] for each in subgoal.poses]
        if MASK[cells[HANDS]] & subgoal.target:
            targets = []
        traits = [bool(subgoal.target) and not subgoal.target & ~trait for trait in _TRAITS]
        row[: -len(VERBS)] = *nearest(targets), *nearest(places), *traits
        row[subgoal.verb - len(VERBS)] = 1
    return rows
