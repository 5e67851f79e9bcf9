"""Parses a user's MiniGrid goals, and expands bare verbs into the goals that each grid offers."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from numbers import Integral
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.grids.minigrid import codes
from sips_gym.grids.minigrid.codes import ANY_OBJECT, COLOURS, NUM_APPEARANCES, NUM_ITEMS, TYPES, mask_of
from sips_gym.grids.minigrid.goals import PUT_NEXT, REACH_SQUARE, STAND_AT, MiniGridGoal, Subgoal
from sips_gym.grids.minigrid.poses import DIRECTIONS, cell_at, cell_of, direction_of, pose_of, position_of
from sips_gym.grids.minigrid.rules import Rules
from sips_gym.wrappers.adapters.goals import named_goals
from sips_gym.wrappers.adapters.minigrid.predicates import PredicateEvaluator

# By verb: its words, the appearances that it applies to, and the most subgoals that a grid can offer for it.
_VERBS = ("go to", "pick up", "open", "put", "reach")
_TARGETS = (ANY_OBJECT, codes.ANY_ITEM, codes.ANY_DOOR, codes.ANY_ITEM)
_MAX_SUBGOALS = (NUM_APPEARANCES, NUM_ITEMS, len(COLOURS), NUM_ITEMS * (NUM_APPEARANCES - 1), 1)
_MAX_EXPANSION = 10_000  # Joined verbs multiply their counts, and each goal costs time at every step.

_SQUARE_NAME = "reach the goal square"
_SIDES = ("in front of you", "on your right", "behind you", "on your left")  # in the order of DIRECTIONS
_THING = rf"(?:the |an? )?(?:({'|'.join(COLOURS)}) )?(?:({'|'.join(TYPES)})|object)(?: ({'|'.join(_SIDES)}))?"
_SENTENCE = re.compile(rf"({'|'.join(_VERBS[:REACH_SQUARE])}) {_THING}( (?:next to|near) {_THING})?")
_FETCH = re.compile(r"^(?:go |you must )?(?:get|fetch) (?=an? )")
_SQUARE = re.compile(r"(?:reach|get to) the (?:green )?goal(?: square)?")
_CELL = re.compile(r"reach \((-?\d+), ?(-?\d+)\)")
_AFTER = re.compile(r",? after (?:you )?")
_THEN = re.compile(r",? (?:and )?then ")
_AND = re.compile(r",? and ")


class _Part(NamedTuple):
    """A parsed subgoal. The sides, such as "on your left", restrict its `target` and its `next_to`."""

    name: str
    subgoal: Subgoal
    sides: tuple[str | None, str | None] = (None, None)


class _Entry(NamedTuple):
    """A parsed goal. A part that is a bare verb stands for each subgoal that a grid offers for that verb."""

    name: str
    stages: tuple[tuple[_Part | int, ...], ...] = ()
    predicate: Callable[..., Any] | None = None

    @property
    def verbs(self) -> list[int]:
        return [part for stage in self.stages for part in stage if isinstance(part, int)]


class Candidates:
    """The goals that the user gave, from which each episode's candidates are made.

    Attributes:
        max_goals: The most goals that a grid can offer, or None if their names do not depend on the grid.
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
        counts = [math.prod(_MAX_SUBGOALS[verb] for verb in entry.verbs) for entry in self._entries]
        self.max_goals = sum(counts) if any(entry.verbs for entry in entries) else None

    def before_reset(self) -> tuple[MiniGridGoal, ...]:
        """Return the goals as far as they are known before there is a grid."""
        if self.max_goals is not None:
            return ()
        return tuple(
            MiniGridGoal(entry.name, (), _never)
            if entry.predicate
            else _goal(entry, entry.name, _parts(entry))
            for entry in self._entries
        )

    def after_reset(self, env: gym.Env[Any, Any], pose: int, cells: bytes) -> tuple[MiniGridGoal, ...]:
        """Return the goals of an env that has just been reset. Identical objects make one goal."""
        has_predicates = any(entry.predicate for entry in self._entries)
        evaluator = PredicateEvaluator(env, self._rules) if has_predicates else None
        goals: list[MiniGridGoal] = []
        for entry in self._entries:
            if evaluator is not None and entry.predicate is not None:
                goals.append(evaluator.goal(entry.name, entry.predicate))
            elif entry.verbs:
                goals += _expand(entry, cells, lambda part: _restricted(part, env.unwrapped, pose, cells))
            else:
                parts = [_restricted(part, env.unwrapped, pose, cells) for part in _parts(entry)]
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
        if text in _VERBS:
            return _VERBS.index(text)
        if _SQUARE.fullmatch(text):
            return _Part(text, Subgoal(REACH_SQUARE))
        if cell := _CELL.fullmatch(text):
            x, y, width, height = int(cell[1]), int(cell[2]), self._rules.width, self._rules.height
            if not (0 <= x < width and 0 <= y < height):
                raise SipsGymError(f"the cell ({x}, {y}) is outside the {width} by {height} grid")
            poses = tuple(pose_of(cell_at((x, y), width), direction) for direction in range(len(DIRECTIONS)))
            return _Part(f"reach ({x}, {y})", Subgoal(STAND_AT, poses=poses))
        if words := _SENTENCE.fullmatch(_FETCH.sub("pick up ", text)):
            verb, colour, object_type, side, has_other, *other, other_side = words.groups()
            target = mask_of(colour, object_type) & _TARGETS[_VERBS.index(verb)]
            if target and (verb == "put") == bool(has_other):
                subgoal = Subgoal(_VERBS.index(verb), target, mask_of(*other) if has_other else 0)
                return _Part(text, subgoal, (side, other_side))
        raise SipsGymError(
            f'{text!r} is not a MiniGrid goal. Write "go to the red ball", "pick up a key", "open the blue '
            f'door", "put the red key next to a box", "{_SQUARE_NAME}", a cell (x, y) or a function of the '
            f'env, or list verbs from {", ".join(_VERBS)}. Join parts by "and", "then" or "after". '
            f"The colours are {', '.join(COLOURS)}"
        )


def _never(pose: int, cells: bytes) -> bool:
    return False


def _parts(entry: _Entry) -> list[_Part]:
    return [part for stage in entry.stages for part in stage if isinstance(part, _Part)]


def _goal(entry: _Entry, name: str, parts: Sequence[_Part]) -> MiniGridGoal:
    """Return the goal that has these parts, in the stages of an entry."""
    if len(parts) == 1:
        return MiniGridGoal(name, (((parts[0].subgoal,),),))
    subgoals = iter(part.subgoal._replace(must_redo=True) for part in parts)
    return MiniGridGoal(
        name, (tuple(tuple(sorted(next(subgoals) for _ in stage)) for stage in entry.stages),)
    )


def _expand(entry: _Entry, cells: bytes, restrict: Callable[[_Part], _Part]) -> list[MiniGridGoal]:
    """Return a goal for each way to replace an entry's bare verbs by distinct subgoals."""
    written = itertools.chain(*entry.stages)
    choices = [_offered(part, cells) if isinstance(part, int) else [restrict(part)] for part in written]
    if (count := math.prod(map(len, choices))) > _MAX_EXPANSION:
        raise SipsGymError(
            f"{entry.name!r} stands for {count:,} goals on this grid, which is too many: list some"
        )
    wording = ", then ".join(" and ".join("{}" for _ in stage) for stage in entry.stages)
    goals: dict[Any, MiniGridGoal] = {}
    for parts in itertools.product(*choices):
        if len(set(parts)) == len(parts):
            goal = _goal(entry, wording.format(*[part.name for part in parts]), parts)
            goals.setdefault(goal.alternatives, goal)  # "A and B" is "B and A".
    return list(goals.values())


def _offered(verb: int, cells: bytes) -> list[_Part]:
    """Return each subgoal that a grid offers for a verb."""
    if verb == REACH_SQUARE:
        return [_Part(_SQUARE_NAME, Subgoal(REACH_SQUARE))] if codes.GOAL_SQUARE in cells else []
    present = codes.appearances_in(cells)
    targets = [appearance for appearance in present if _TARGETS[verb] >> appearance & 1]
    if verb != PUT_NEXT:
        return [_named_part(verb, target) for target in targets]
    return [_named_part(verb, target, other) for target in targets for other in present if other != target]


@cache
def _named_part(verb: int, target: int, next_to: int | None = None) -> _Part:
    name = f"{_VERBS[verb]} {codes.NAMES[target]}"
    if next_to is None:
        return _Part(name, Subgoal(verb, 1 << target))
    return _Part(f"{name} next to {codes.NAMES[next_to]}", Subgoal(verb, 1 << target, 1 << next_to))


def _restricted(part: _Part, env: Any, pose: int, cells: bytes) -> _Part:
    """Restrict a part to the appearances that are found on its sides."""
    target, next_to = (_appearances_on(side, env, pose, cells) if side else ANY_OBJECT for side in part.sides)
    old = part.subgoal
    return part._replace(subgoal=old._replace(target=old.target & target, next_to=old.next_to & next_to))


def _appearances_on(side: str, env: Any, pose: int, cells: bytes) -> int:
    """As in BabyAI, a side is a half of the agent's own room, as seen from where it starts."""
    agent_x, agent_y = position_of(cell_of(pose), env.width)
    room = env.room_from_pos(agent_x, agent_y) if hasattr(env, "room_from_pos") else None
    dx, dy = DIRECTIONS[(direction_of(pose) + _SIDES.index(side)) % len(DIRECTIONS)]
    appearances = 0
    for cell, code in enumerate(cells[: codes.HANDS]):
        x, y = position_of(cell, env.width)
        if (x - agent_x) * dx + (y - agent_y) * dy > 0 and (room is None or room.pos_inside(x, y)):
            appearances |= codes.MASK[code]
    return appearances
