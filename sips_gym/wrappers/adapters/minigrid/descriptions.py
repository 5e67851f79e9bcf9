"""What each MiniGrid goal wants, as numbers that a policy can read."""

import numpy as np

from sips_gym.planning.world import Floats
from sips_gym.wrappers.adapters.minigrid.cells import (
    BIT,
    COLOURS,
    CONTENT,
    DIRECTIONS,
    HANDS,
    SQUARE,
    TYPES,
    looks_like,
)
from sips_gym.wrappers.adapters.minigrid.rules import Rules
from sips_gym.wrappers.adapters.minigrid.tasks import PUT_AT, REACH_SQUARE, STAND_AT, Task

_TRAITS = [looks_like(None, kind) for kind in TYPES] + [looks_like(colour, None) for colour in COLOURS]
_VERBS = PUT_AT + 1
LENGTH = 2 + 2 + len(_TRAITS) + _VERBS


def describe_tasks(tasks: list[Task | None], rules: Rules, pose: int, cells: bytes) -> Floats:
    """Return a row for each task, which is zero for None.

    A row has where the subject lies, where it should be put, its type and colour, and the verb. A place is
    that of the nearest match, ahead of the agent and to its right, as shares of the grid's longer side.
    """
    agent_y, agent_x = divmod(pose // 4, rules.width)
    dx, dy = DIRECTIONS[pose % 4]
    side = max(rules.width, rules.height)
    looks = {cell: BIT[code] | BIT[CONTENT[code]] for cell, code in enumerate(cells[:HANDS]) if BIT[code]}

    def nearest(targets: list[int]) -> tuple[float, float]:
        offsets = [(cell % rules.width - agent_x, cell // rules.width - agent_y) for cell in targets]
        x, y = min(offsets, key=lambda offset: abs(offset[0]) + abs(offset[1]), default=(0, 0))
        return (x * dx + y * dy) / side, (y * dx - x * dy) / side

    rows = np.zeros((len(tasks), LENGTH))
    for row, task in zip(rows, tasks, strict=True):
        if task is None:
            continue
        subjects = [cell for cell, found in looks.items() if found & task.subject]
        places = [cell for cell, found in looks.items() if found & task.landmark]
        if task.verb == REACH_SQUARE:
            subjects = [cell for cell, code in enumerate(cells) if code == 6 * SQUARE]
        elif task.verb == STAND_AT:
            subjects = [spot // 4 for spot in task.poses]
        elif task.verb == PUT_AT:
            places = [rules.ahead[spot] for spot in task.poses]
        if BIT[cells[HANDS]] & task.subject:
            subjects = []
        traits = [bool(task.subject) and not task.subject & ~trait for trait in _TRAITS]
        row[:-_VERBS] = *nearest(subjects), *nearest(places), *traits
        row[task.verb - _VERBS] = 1
    return rows
