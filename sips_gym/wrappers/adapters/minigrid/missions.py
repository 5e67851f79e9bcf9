"""An env's own task, for scoring and for agents that should do it. No observer sees any of this."""

from collections.abc import Sequence
from typing import Any

from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.minigrid.cells import LOOK, SQUARE, encode, looks_like
from sips_gym.wrappers.adapters.minigrid.goals import (
    ANY_SQUARE,
    GO_TO,
    OPEN_DOOR,
    PICK_UP,
    PUT_NEXT,
    REACH,
    Goal,
)

_INSTRUCTIONS = {"GoToInstr": GO_TO, "PickupInstr": PICK_UP, "OpenInstr": OPEN_DOOR}


def fulfilling(env: Any, goals: Sequence[Goal]) -> list[int]:
    """Return the goals that are sure to fulfil the mission. None does if it has several parts."""
    if (mission := _mission(env)) is None:
        return []
    if mission.verb == REACH:
        cells = {mission.subject}
        if mission.subject == ANY_SQUARE:
            cells |= {cell for cell, thing in enumerate(env.grid.grid) if encode(thing) == 6 * SQUARE}
        return [index for index, goal in enumerate(goals) if goal.verb == REACH and goal.subject in cells]
    present = _looks([*env.grid.grid, env.carrying])

    def is_within(looks: int, allowed: int) -> bool:
        return bool(looks & allowed) and not looks & present & ~allowed

    return [
        index
        for index, goal in enumerate(goals)
        if goal.verb == mission.verb
        and is_within(goal.subject, mission.subject)
        and (goal.verb != PUT_NEXT or is_within(goal.landmark, mission.landmark))
    ]


def _mission(env: Any) -> Goal | None:
    names = class_names(env, "minigrid")
    if "RoomGridLevel" in names:
        return _instruction(env, env.instrs)
    if "FetchEnv" in names:
        return Goal("", PICK_UP, looks_like(env.targetColor, env.targetType))
    if "GoToObjectEnv" in names or "GoToDoorEnv" in names:
        return Goal("", GO_TO, _looks([env.grid.get(*env.target_pos)]))
    if "PutNearEnv" in names:
        landmark = looks_like(env.target_color, env.target_type)
        return Goal("", PUT_NEXT, looks_like(env.moveColor, env.move_type), landmark)
    if "MemoryEnv" in names:
        return Goal("", REACH, env.width * env.success_pos[1] + env.success_pos[0])
    if "UnlockEnv" in names:
        return Goal("", OPEN_DOOR, _looks([env.door]))
    if hasattr(env, "obj"):
        return Goal("", PICK_UP, _only(env, [env.obj]))
    return Goal("", REACH, ANY_SQUARE)


def _instruction(env: Any, instruction: Any) -> Goal | None:
    for name in class_names(instruction, "minigrid"):
        if name in _INSTRUCTIONS:
            return Goal("", _INSTRUCTIONS[name], _only(env, instruction.desc.obj_set))
        if name == "PutNextInstr":
            moved, fixed = instruction.desc_move.obj_set, instruction.desc_fixed.obj_set
            return Goal("", PUT_NEXT, _only(env, moved), _only(env, fixed))
    return None


def _only(env: Any, things: Sequence[Any]) -> int:
    """Return the looks that no other object shares."""
    return _looks(things) & ~_looks([thing for thing in env.grid.grid if thing not in things])


def _looks(things: Sequence[Any]) -> int:
    return sum(1 << look for look in {LOOK[encode(thing)] for thing in things} - {-1})
