"""An env's own task, for scoring and for agents that should do it. No observer sees any of this."""

import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.minigrid.cells import ANY_ITEM, BIT, encode, looks_like, with_contents
from sips_gym.wrappers.adapters.minigrid.own_rules import has_own_step
from sips_gym.wrappers.adapters.minigrid.tasks import (
    GO_TO,
    OPEN_DOOR,
    PICK_UP,
    PUT_NEXT,
    REACH_SQUARE,
    STAND_AT,
    Goal,
    Task,
)

_INSTRUCTIONS = {"GoToInstr": GO_TO, "OpenInstr": OPEN_DOOR}
_WANT_THEIR_OBJ = {"BlockedUnlockPickupEnv", "KeyCorridorEnv", "ObstructedMazeEnv", "UnlockPickupEnv"}


class _Errand(NamedTuple):
    """A task in terms of the very objects, or cells, that will do. Two objects may look alike."""

    verb: int
    subjects: frozenset[Any]
    landmarks: frozenset[Any] = frozenset()


_Errands: TypeAlias = list[list[_Errand]]  # by stage


class Mission:
    """Compares candidate goals with what an env asks for now. Make one at the start of each episode."""

    def __init__(self, env: Any) -> None:
        self._env, self._grid, self._carried = env, list(env.grid.grid), env.carrying

    @cached_property
    def _objects(self) -> list[Any]:
        return with_contents([*self._grid, self._carried])

    def meant(self, goals: Sequence[Goal]) -> int | None:
        """Return the goal that is done by just what fulfils the mission, and by nothing else, if any is."""
        return next(iter(self._matching(goals, operator.eq)), None)

    def fulfilled_by(self, goals: Sequence[Goal]) -> list[int]:
        """Return the goals that are sure to fulfil the mission, such as each ball for "pick up a ball"."""
        return self._matching(goals, operator.le)

    def _matching(self, goals: Sequence[Goal], fits: Callable[[Any, Any], bool]) -> list[int]:
        def will_do(task: Task, asked: _Errand) -> bool:
            verb, subjects, landmarks = self._errand(task)
            is_possible = bool(subjects) and bool(landmarks) == bool(asked.landmarks)
            return (
                verb == asked.verb
                and is_possible
                and fits(subjects, asked.subjects)
                and fits(landmarks, asked.landmarks)
            )

        def does_stage(tasks: Sequence[Task], asked: list[_Errand]) -> bool:
            orders = itertools.permutations(tasks) if len(tasks) == len(asked) else ()
            return any(all(map(will_do, order, asked)) for order in orders)

        stages = [] if has_own_step(self._env) else self._asked()
        return [
            index
            for index, goal in enumerate(goals)
            if not goal.test
            and len(goal.routes[0]) == len(stages)
            and all(map(does_stage, goal.routes[0], stages))
        ]

    def _errand(self, task: Task) -> _Errand:
        if task.verb == STAND_AT:
            return _Errand(STAND_AT, frozenset(pose // 4 for pose in task.poses))
        if task.verb == REACH_SQUARE:
            squares = (cell for cell, thing in enumerate(self._grid) if thing and thing.type == "goal")
            return _Errand(STAND_AT, frozenset(squares))
        return _Errand(
            task.verb, _looking(self._objects, task.subject), _looking(self._objects, task.landmark)
        )

    def _asked(self) -> _Errands:
        """Each case follows the `step` of that family. The plain `step` pays for the goal square."""
        env, names = self._env, set(class_names(self._env, "minigrid"))
        if "RoomGridLevel" in names:
            return _instructed(env.instrs)
        if "RedBlueDoorEnv" in names:
            return [[_Errand(OPEN_DOOR, frozenset({door}))] for door in (env.red_door, env.blue_door)]
        if "FetchEnv" in names:
            errand = self._errand(Task(PICK_UP, looks_like(env.targetColor, env.targetType)))
        elif "GoToObjectEnv" in names or "GoToDoorEnv" in names:
            errand = _Errand(GO_TO, frozenset({self._grid[self._cell(env.target_pos)]}))
        elif "PutNearEnv" in names:
            moved = _looking(self._objects, looks_like(env.moveColor, env.move_type))
            errand = _Errand(PUT_NEXT, moved, frozenset({self._grid[self._cell(env.target_pos)]}))
        elif "MemoryEnv" in names:
            errand = _Errand(STAND_AT, frozenset({self._cell(env.success_pos)}))
        elif "UnlockEnv" in names:
            errand = _Errand(OPEN_DOOR, frozenset({env.door}))
        elif names & _WANT_THEIR_OBJ:
            errand = _Errand(PICK_UP, frozenset({env.obj}))
        else:
            errand = self._errand(Task(REACH_SQUARE))
        return [[errand]]

    def _cell(self, position: Sequence[int]) -> int:
        return int(self._env.width * position[1] + position[0])


def fulfilling(env: Any, goals: Sequence[Goal]) -> list[int]:
    """Return the goals that are sure to fulfil the mission of an env that has just been reset."""
    return Mission(env).fulfilled_by(goals)


def _instructed(instruction: Any) -> _Errands:
    """Return what a BabyAI instruction asks for. One of a user's own class asks for what no goal does."""
    name = type(instruction).__name__ if type(instruction).__module__.startswith("minigrid.") else None
    if name in ("BeforeInstr", "AfterInstr", "AndInstr"):
        first, second = _instructed(instruction.instr_a), _instructed(instruction.instr_b)
        if name == "AndInstr":
            return [first[0] + second[0]]
        return first + second if name == "BeforeInstr" else second + first
    if name == "PutNextInstr":
        moved = _looking(instruction.desc_move.obj_set, ANY_ITEM)
        return [[_Errand(PUT_NEXT, moved, frozenset(instruction.desc_fixed.obj_set))]]
    if name == "PickupInstr":  # "A grey object" also matches doors and walls.
        return [[_Errand(PICK_UP, _looking(instruction.desc.obj_set, ANY_ITEM))]]
    if name in _INSTRUCTIONS:
        return [[_Errand(_INSTRUCTIONS[name], frozenset(instruction.desc.obj_set))]]
    return [[_Errand(GO_TO, frozenset())]]


def _looking(things: Iterable[Any], looks: int) -> frozenset[Any]:
    return frozenset(thing for thing in things if BIT[encode(thing)] & looks)
