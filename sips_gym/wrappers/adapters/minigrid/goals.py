"""MiniGrid goals: how they are written, and which ones a grid offers."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from numbers import Integral
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.listed import named_goals
from sips_gym.wrappers.adapters.minigrid.cells import (
    ANY_DOOR,
    ANY_ITEM,
    ANY_LOOK,
    BIT,
    COLOURS,
    DIRECTIONS,
    HANDS,
    ITEMS,
    LOOK_NAMES,
    LOOKS,
    SQUARE,
    TYPES,
    looks_in,
    looks_like,
    poses_in,
)
from sips_gym.wrappers.adapters.minigrid.predicates import Puppet
from sips_gym.wrappers.adapters.minigrid.rules import Rules
from sips_gym.wrappers.adapters.minigrid.tasks import PUT_NEXT, REACH_SQUARE, STAND_AT, Goal, Task

VERBS = ("go to", "pick up", "open", "put", "reach")
_SUBJECTS = (ANY_LOOK, ANY_ITEM, ANY_DOOR, ANY_ITEM)
_MOST = (LOOKS, ITEMS, LOOKS - ITEMS, ITEMS * (LOOKS - 1), 1)  # the most tasks that a grid offers, by verb
_MOST_OFFERED = 10_000

_SQUARE_NAME = "reach the goal square"
_SIDES = ("in front of you", "on your right", "behind you", "on your left")  # in the order of DIRECTIONS
_THING = rf"(?:the |an? )?(?:({'|'.join(COLOURS)}) )?(?:({'|'.join(TYPES)})|object)(?: ({'|'.join(_SIDES)}))?"
_SENTENCE = re.compile(rf"({'|'.join(VERBS[:REACH_SQUARE])}) {_THING}( (?:next to|near) {_THING})?")
_FETCH = re.compile(r"^(?:go |you must )?(?:get|fetch) (?=an? )")
_SQUARE = re.compile(r"(?:reach|get to) the (?:green )?goal(?: square)?")
_CELL = re.compile(r"reach \((-?\d+), ?(-?\d+)\)")
_AFTER, _THEN, _AND = (
    re.compile(r",? after (?:you )?"),
    re.compile(r",? (?:and )?then "),
    re.compile(r",? and "),
)


class _Part(NamedTuple):
    """A task as it was written. The sides, such as "on your left", narrow its subject and its landmark."""

    name: str
    task: Task
    sides: tuple[str | None, str | None] = (None, None)


class _Entry(NamedTuple):
    """A goal as it was written. A part that is only a verb stands for each task that a grid offers for it."""

    name: str
    stages: tuple[tuple[_Part | int, ...], ...] = ()
    predicate: Callable[..., Any] | None = None

    @property
    def verbs(self) -> list[int]:
        return [part for stage in self.stages for part in stage if isinstance(part, int)]


class Candidates:
    """The goals that the user gave, which each grid makes definite.

    Attributes:
        most: The most goals that any grid can offer, or None if their names do not depend on the grid.
    """

    def __init__(self, goals: Any, rules: Rules) -> None:
        self._rules = rules
        if isinstance(goals, Mapping):
            entries = [self._parse(goal)._replace(name=name) for name, goal in named_goals(goals).items()]
            if any(entry.verbs for entry in entries):
                raise SipsGymError("a bare verb stands for many goals, so it takes no name: pass a list")
        else:
            given = list(goals) if isinstance(goals, Iterable) and not isinstance(goals, str) else [goals]
            entries = [
                _Entry(name, predicate=goal) if callable(goal) else self._parse(goal)
                for name, goal in named_goals(given).items()
            ]
        self._entries = list(dict.fromkeys(entries))
        counts = [math.prod(_MOST[verb] for verb in entry.verbs) for entry in self._entries]
        self.most = sum(counts) if any(entry.verbs for entry in entries) else None

    def unseen(self) -> tuple[Goal, ...]:
        """Return the goals as far as they are known before there is a grid."""
        if self.most is not None:
            return ()
        return tuple(
            Goal(entry.name, (), _never) if entry.predicate else _goal(entry, entry.name, _parts(entry))
            for entry in self._entries
        )

    def on(self, env: gym.Env[Any, Any], pose: int, cells: bytes) -> tuple[Goal, ...]:
        """Return the goals of an env that has just been reset. Objects that look alike make one goal."""
        has_predicates = any(entry.predicate for entry in self._entries)
        puppet = Puppet(env, self._rules) if has_predicates else None
        goals: list[Goal] = []
        for entry in self._entries:
            if puppet is not None and entry.predicate is not None:
                goals.append(puppet.goal(entry.name, entry.predicate))
            elif entry.verbs:
                goals += _offered_goals(entry, cells, lambda part: _located(part, env.unwrapped, pose, cells))
            else:
                parts = [_located(part, env.unwrapped, pose, cells) for part in _parts(entry)]
                goals.append(_goal(entry, entry.name, parts))
        return tuple(dict.fromkeys(goals))

    def _parse(self, goal: Any) -> _Entry:
        if callable(goal):
            return _Entry("", predicate=goal)
        if isinstance(goal, Sequence) and len(goal) == 2 and all(isinstance(n, Integral) for n in goal):
            goal = f"reach ({goal[0]}, {goal[1]})"
        text = " ".join(goal.lower().split()) if isinstance(goal, str) else repr(goal)
        clauses = [stage for half in reversed(_AFTER.split(text)) for stage in _THEN.split(half)]
        stages = tuple(tuple(map(self._parse_part, _AND.split(clause))) for clause in clauses)
        only, *others = itertools.chain(*stages)
        return _Entry(text if others or isinstance(only, int) else only.name, stages)

    def _parse_part(self, text: str) -> _Part | int:
        if text in VERBS:
            return VERBS.index(text)
        if _SQUARE.fullmatch(text):
            return _Part(text, Task(REACH_SQUARE))
        if cell := _CELL.fullmatch(text):
            x, y, width, height = int(cell[1]), int(cell[2]), self._rules.width, self._rules.height
            if not (0 <= x < width and 0 <= y < height):
                raise SipsGymError(f"the cell ({x}, {y}) is outside the {width} by {height} grid")
            return _Part(f"reach ({x}, {y})", Task(STAND_AT, poses=poses_in([width * y + x])))
        if words := _SENTENCE.fullmatch(_FETCH.sub("pick up ", text)):
            verb, colour, kind, side, has_landmark, *landmark, landmark_side = words.groups()
            subject = looks_like(colour, kind) & _SUBJECTS[VERBS.index(verb)]
            if subject and (verb == "put") == bool(has_landmark):
                task = Task(VERBS.index(verb), subject, looks_like(*landmark) if has_landmark else 0)
                return _Part(text, task, (side, landmark_side))
        raise SipsGymError(
            f'{text!r} is not a MiniGrid goal. Write "go to the red ball", "pick up a key", "open the blue '
            f'door", "put the red key next to a box", "{_SQUARE_NAME}", a cell (x, y) or a function of the '
            f'env, or list verbs from {", ".join(VERBS)}. Join parts by "and", "then" or "after". '
            f"The colours are {', '.join(COLOURS)}"
        )


def _never(pose: int, cells: bytes) -> bool:
    return False


def _parts(entry: _Entry) -> list[_Part]:
    return [part for stage in entry.stages for part in stage if isinstance(part, _Part)]


def _goal(entry: _Entry, name: str, parts: Sequence[_Part]) -> Goal:
    """Return the goal that has these parts, in the stages of an entry."""
    if len(parts) == 1:
        return Goal(name, (((parts[0].task,),),))
    tasks = iter(part.task._replace(anew=True) for part in parts)
    return Goal(name, (tuple(tuple(sorted(next(tasks) for _ in stage)) for stage in entry.stages),))


def _offered_goals(entry: _Entry, cells: bytes, locate: Callable[[_Part], _Part]) -> list[Goal]:
    """Return a goal for each way to put different tasks in place of an entry's verbs."""
    written = itertools.chain(*entry.stages)
    choices = [_offered(part, cells) if isinstance(part, int) else [locate(part)] for part in written]
    if (count := math.prod(map(len, choices))) > _MOST_OFFERED:
        raise SipsGymError(
            f"{entry.name!r} stands for {count:,} goals on this grid, which is too many: list some"
        )
    wording = ", then ".join(" and ".join("{}" for _ in stage) for stage in entry.stages)
    goals: dict[Any, Goal] = {}
    for parts in itertools.product(*choices):
        if len(set(parts)) == len(parts):
            goal = _goal(entry, wording.format(*[part.name for part in parts]), parts)
            goals.setdefault(goal.routes, goal)  # "A and B" is "B and A".
    return list(goals.values())


def _offered(verb: int, cells: bytes) -> list[_Part]:
    if verb == REACH_SQUARE:
        return [_Part(_SQUARE_NAME, Task(REACH_SQUARE))] if 6 * SQUARE in cells else []
    looks = looks_in(cells)
    subjects = [look for look in looks if _SUBJECTS[verb] >> look & 1]
    if verb != PUT_NEXT:
        return [_about(verb, look) for look in subjects]
    return [_about(verb, look, other) for look in subjects for other in looks if other != look]


@cache
def _about(verb: int, look: int, landmark: int | None = None) -> _Part:
    name = f"{VERBS[verb]} {LOOK_NAMES[look]}"
    if landmark is None:
        return _Part(name, Task(verb, 1 << look))
    return _Part(f"{name} next to {LOOK_NAMES[landmark]}", Task(verb, 1 << look, 1 << landmark))


def _located(part: _Part, env: Any, pose: int, cells: bytes) -> _Part:
    """Narrow a part to the looks that lie on its sides."""
    subjects, landmarks = (_looks_on(side, env, pose, cells) if side else ANY_LOOK for side in part.sides)
    task = part.task._replace(subject=part.task.subject & subjects, landmark=part.task.landmark & landmarks)
    return part._replace(task=task)


def _looks_on(side: str, env: Any, pose: int, cells: bytes) -> int:
    """As in BabyAI, a side is a half of the agent's own room, as seen from where it starts."""
    agent_y, agent_x = divmod(pose // 4, env.width)
    room = env.room_from_pos(agent_x, agent_y) if hasattr(env, "room_from_pos") else None
    dx, dy = DIRECTIONS[(pose + _SIDES.index(side)) % 4]
    looks = 0
    for cell, code in enumerate(cells[:HANDS]):
        y, x = divmod(cell, env.width)
        if (x - agent_x) * dx + (y - agent_y) * dy > 0 and (room is None or room.pos_inside(x, y)):
            looks |= BIT[code]
    return looks
