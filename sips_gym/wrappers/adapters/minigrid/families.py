"""What differs between the families of MiniGrid and BabyAI envs, as a table with a row for each."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.grids.minigrid.codes import ANY_ITEM, mask_of
from sips_gym.grids.minigrid.goals import GO_TO, OPEN_DOOR, PICK_UP, PUT_NEXT, REACH_SQUARE, STAND_AT, Subgoal
from sips_gym.grids.minigrid.poses import cell_at
from sips_gym.grids.minigrid.rules import Rules
from sips_gym.wrappers.adapters.layers import class_names, wrappers_of
from sips_gym.wrappers.adapters.minigrid.missions import GroundStages, GroundSubgoal, Mission, matching


class Family(NamedTuple):
    """Envs that share their rules, their default goals and the way that they store their mission.

    Attributes:
        classes: A regular expression for the whole name of a class that MiniGrid defines.
        verbs: The default goals: the verbs that missions are drawn from.
        read_mission: Returns the env's mission. It follows the condition on which the env's `step` pays.
        stops_at_goal: Whether an episode ends as soon as one subgoal is achieved. It does not if missions
            have several, or if the agent must say "done".
        rules: The fields of `Rules` that differ from their defaults.
        goal_cells: The env's attributes that hold the default goals, as cells. They replace the verbs.
    """

    classes: str
    verbs: tuple[str, ...]
    read_mission: Callable[[Mission], GroundStages]
    stops_at_goal: bool = True
    rules: Mapping[str, bool] = {}
    goal_cells: tuple[str, ...] = ()


def family_of(env: Any) -> Family:
    """Return the first row that matches an unwrapped env's class or, failing that, its nearest base class."""
    names = class_names(env, "minigrid")
    return next(family for name in names for family in _FAMILIES if re.fullmatch(family.classes, name))


def rules_of(env: gym.Env[Any, Any]) -> Rules:
    """Return the rules of an env with its wrappers."""
    inner: Any = env.unwrapped
    wrappers = list(wrappers_of(env))
    viewers = [wrapper for wrapper in wrappers if "ViewSizeWrapper" in class_names(wrapper, "minigrid")]
    return Rules(
        int(inner.width),
        int(inner.height),
        lava_kills=not any("lava" in getattr(wrapper, "no_death_types", ()) for wrapper in wrappers),
        view_size=int([*viewers, inner][0].agent_view_size),  # The outermost one's image is what is seen.
        sees_through_walls=bool(inner.see_through_walls),
        **family_of(inner).rules,
    )


def _goal_square(mission: Mission) -> GroundStages:
    return [[mission.ground(Subgoal(REACH_SQUARE))]]


def _go_to_target(mission: Mission) -> GroundStages:
    return [[GroundSubgoal(GO_TO, mission.object_at(mission.env.target_pos))]]


def _fetch(mission: Mission) -> GroundStages:
    return [[mission.ground(Subgoal(PICK_UP, mask_of(mission.env.targetColor, mission.env.targetType)))]]


def _in_turn(verb: int, attributes: list[str], mission: Mission) -> GroundStages:
    """Apply a verb to the objects in some attributes of the env, one after another."""
    return [[GroundSubgoal(verb, frozenset({getattr(mission.env, name)}))] for name in attributes]


def _put_near(mission: Mission) -> GroundStages:
    moved = matching(mission.objects, mask_of(mission.env.moveColor, mission.env.move_type))
    return [[GroundSubgoal(PUT_NEXT, moved, mission.object_at(mission.env.target_pos))]]


def _memory(mission: Mission) -> GroundStages:
    return [[GroundSubgoal(STAND_AT, frozenset({cell_at(mission.env.success_pos, mission.env.width)}))]]


def _babyai(mission: Mission) -> GroundStages:
    return _stages_of(mission.env.instrs)


def _stages_of(instruction: Any) -> GroundStages:
    """Return what a BabyAI instruction asks for. One of a user's own class matches no goal."""
    name = type(instruction).__name__ if type(instruction).__module__.startswith("minigrid.") else None
    if name in ("BeforeInstr", "AfterInstr", "AndInstr"):
        first, second = _stages_of(instruction.instr_a), _stages_of(instruction.instr_b)
        if name == "AndInstr":
            return [first[0] + second[0]]
        return first + second if name == "BeforeInstr" else second + first
    if name == "PutNextInstr":
        moved = matching(instruction.desc_move.obj_set, ANY_ITEM)
        return [[GroundSubgoal(PUT_NEXT, moved, frozenset(instruction.desc_fixed.obj_set))]]
    if name == "PickupInstr":  # "A grey object" also matches doors and walls.
        return [[GroundSubgoal(PICK_UP, matching(instruction.desc.obj_set, ANY_ITEM))]]
    if name in ("GoToInstr", "OpenInstr"):
        verb = GO_TO if name == "GoToInstr" else OPEN_DOOR
        return [[GroundSubgoal(verb, frozenset(instruction.desc.obj_set))]]
    return [[GroundSubgoal(GO_TO, frozenset())]]


_red_then_blue = partial(_in_turn, OPEN_DOOR, ["red_door", "blue_door"])
_MINIGRID_VERBS, _BABYAI_VERBS = ("pick up", "open", "reach"), ("go to", "pick up", "open")
_FAMILIES = (
    # MiniGrid's own envs, whose names end in "Env".
    Family(
        "GoTo(Object|Door)Env", ("go to",), _go_to_target, stops_at_goal=False, rules={"must_face": False}
    ),
    Family("FetchEnv", ("pick up",), _fetch),
    Family("(.*Pickup|KeyCorridor|ObstructedMaze)Env", ("pick up",), partial(_in_turn, PICK_UP, ["obj"])),
    Family("UnlockEnv", ("open",), partial(_in_turn, OPEN_DOOR, ["door"])),
    Family("RedBlueDoorEnv", ("open",), _red_then_blue, stops_at_goal=False),
    Family("PutNearEnv", ("put",), _put_near, rules={"corners_touch": True}),
    Family(
        "DynamicObstaclesEnv", ("reach",), _goal_square, rules={"has_obstacles": True, "can_carry": False}
    ),
    Family(
        "MemoryEnv",
        ("reach",),
        _memory,
        rules={"can_carry": False},
        goal_cells=("success_pos", "failure_pos"),
    ),
    Family("PlaygroundEnv", _MINIGRID_VERBS, _goal_square, stops_at_goal=False),
    Family("MiniGridEnv", _MINIGRID_VERBS, _goal_square),
    # BabyAI's levels.
    Family("GoToSeq", ("go to",), _babyai, stops_at_goal=False),
    Family("GoTo.*", ("go to",), _babyai),
    Family(".*Pickup.*|FindObj.*|OneRoom.*|KeyCorridor|UnlockToUnlock", ("pick up",), _babyai),
    Family("OpenTwoDoors|OpenDoorsOrder", ("open",), _babyai, stops_at_goal=False),
    Family("Open.*|Unlock|UnlockLocal|KeyInBox", ("open",), _babyai),
    Family("MoveTwoAcross", ("put",), _babyai, stops_at_goal=False),
    Family("PutNext.*", ("put",), _babyai),
    # This level's missions use other verbs too, but stored trajectories number their goals by these.
    Family("BossLevelNoUnlock", ("open",), _babyai, stops_at_goal=False),
    Family("SynthSeq|.*BossLevel", _BABYAI_VERBS, _babyai, stops_at_goal=False),
    Family("RoomGridLevel", _BABYAI_VERBS, _babyai),
)
