"""MiniGrid goals: how they are written, and which ones a grid offers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.minigrid.cells import (
    ANY_DOOR,
    ANY_ITEM,
    ANY_LOOK,
    COLOURS,
    ITEMS,
    LOOKS,
    SQUARE,
    TYPES,
    looks_in,
    looks_like,
)

GO_TO, PICK_UP, OPEN_DOOR, PUT_NEXT, REACH = range(5)
VERBS = ("go to", "pick up", "open", "put", "reach")
ANY_SQUARE = -1

_SUBJECTS = (ANY_LOOK, ANY_ITEM, ANY_DOOR, ANY_ITEM)
_MOST = (LOOKS, ITEMS, LOOKS - ITEMS, ITEMS * (LOOKS - 1), 1)
_SQUARE_NAME = "reach the goal square"
_THING = rf"(?:the |an? )?(?:({'|'.join(COLOURS)}) )?(?:({'|'.join(TYPES)})|object)"
_SENTENCE = re.compile(rf"({'|'.join(VERBS[:REACH])}) {_THING}( (?:next to|near) {_THING})?")
_CELL = re.compile(r"reach \((\d+), ?(\d+)\)")
_NAMES = [f"the {COLOURS[look % 6]} {TYPES[look // 6]}" for look in range(LOOKS)]


class Goal(NamedTuple):
    """Any object with one of the looks will do. For REACH, `subject` is a cell or ANY_SQUARE."""

    name: str
    verb: int
    subject: int
    landmark: int = 0


class Candidates:
    """The goals that the user named, and verbs that stand for every goal that a grid offers for them.

    Attributes:
        most: The most goals that any grid can offer, or None if they do not depend on the grid.
    """

    def __init__(self, goals: Any, width: int, height: int) -> None:
        if isinstance(goals, Mapping):
            self._entries: list[Goal | int] = [
                _parse(goal, width, height)._replace(name=str(name)) for name, goal in goals.items()
            ]
        else:
            given = goals if isinstance(goals, Iterable) and not isinstance(goals, str) else [goals]
            entries = (VERBS.index(g) if _is_verb(g) else _parse(g, width, height) for g in given)
            self._entries = list(dict.fromkeys(entries))
        if not self._entries:
            raise SipsGymError("goals is empty, so there is nothing to infer")
        counts = [1 if isinstance(entry, Goal) else _MOST[entry] for entry in self._entries]
        self.most = None if all(isinstance(entry, Goal) for entry in self._entries) else sum(counts)

    def on(self, cells: bytes) -> tuple[Goal, ...]:
        """Return the goals for a grid. Objects that look alike make one goal."""
        goals: list[Goal] = []
        for entry in self._entries:
            goals += [entry] if isinstance(entry, Goal) else _offered(entry, cells)
        return tuple(dict.fromkeys(goals))


def _is_verb(goal: Any) -> bool:
    return isinstance(goal, str) and goal in VERBS


def _offered(verb: int, cells: bytes) -> list[Goal]:
    if verb == REACH:
        return [Goal(_SQUARE_NAME, REACH, ANY_SQUARE)] if 6 * SQUARE in cells else []
    looks = looks_in(cells)
    subjects = [look for look in looks if _SUBJECTS[verb] >> look & 1]
    if verb != PUT_NEXT:
        return [Goal(f"{VERBS[verb]} {_NAMES[look]}", verb, 1 << look) for look in subjects]
    return [
        Goal(f"put {_NAMES[look]} next to {_NAMES[other]}", verb, 1 << look, 1 << other)
        for look in subjects
        for other in looks
        if other != look
    ]


def _parse(goal: Any, width: int, height: int) -> Goal:
    if isinstance(goal, Sequence) and len(goal) == 2 and all(isinstance(n, Integral) for n in goal):
        return _cell_goal(int(goal[0]), int(goal[1]), width, height)
    text = " ".join(goal.lower().split()) if isinstance(goal, str) else ""
    if text in (_SQUARE_NAME, "reach the goal"):
        return Goal(text, REACH, ANY_SQUARE)
    if cell := _CELL.fullmatch(text):
        return _cell_goal(int(cell[1]), int(cell[2]), width, height)
    if words := _SENTENCE.fullmatch(text):
        verb = VERBS.index(words[1])
        subject = looks_like(words[2], words[3]) & _SUBJECTS[verb]
        if subject and (verb == PUT_NEXT) == bool(words[4]):
            return Goal(text, verb, subject, looks_like(words[5], words[6]) if words[4] else 0)
    raise SipsGymError(
        f'{goal!r} is not a MiniGrid goal. Write "go to the red ball", "pick up a key", "open the blue '
        f'door", "put the red key next to a box", "{_SQUARE_NAME}" or a cell (x, y), or list verbs from '
        f"{', '.join(VERBS)}. The colours are {', '.join(COLOURS)}"
    )


def _cell_goal(x: int, y: int, width: int, height: int) -> Goal:
    if not (0 <= x < width and 0 <= y < height):
        raise SipsGymError(f"the cell ({x}, {y}) is outside the {width} by {height} grid")
    return Goal(f"reach ({x}, {y})", REACH, width * y + x)
