"""Checks that a user's subclass of a MiniGrid env, and the objects on its grid, follow the stock rules."""

import copy
import random
from collections.abc import Iterator, Sequence
from typing import Any

from sips_gym.errors import SipsGymError
from sips_gym.grids.minigrid.codes import APPEARANCE, CONTENT, DOORS, HANDS, ITEMS, NAMES, PASSABLE
from sips_gym.grids.minigrid.goals import Subgoal
from sips_gym.grids.minigrid.poses import cell_of, direction_of, position_of
from sips_gym.grids.minigrid.rules import Rules
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.minigrid import encoding
from sips_gym.wrappers.adapters.minigrid.encoding import encode, encode_grid, encode_pose

_STEP_MEMBERS = ("step", "front_pos", "dir_vec")  # what MiniGridEnv.step moves the agent by
_DIRECTION_NAMES = ("east", "south", "west", "north")
_STOCK_CLASSES = {"key": "Key", "door": "Door", "box": "Box"}  # The stock rules rely on their code.
_TRIALS_PER_ITEM = 200  # Carrying changes few rules, so a sample will do. With empty hands, all are made.


def describe_state(pose: int, cells: bytes, width: int) -> str:
    """Describe where the agent is and what it has."""
    held = APPEARANCE[cells[HANDS]]
    carrying = f", carrying {NAMES[held]}" if held >= 0 else ""
    return f"{position_of(cell_of(pose), width)} facing {_DIRECTION_NAMES[direction_of(pose)]}{carrying}"


def is_custom_class(value: Any) -> bool:
    """Tell whether a value's class is not one of MiniGrid's."""
    return not type(value).__module__.startswith("minigrid.")


def has_custom_objects(env: Any) -> bool:
    """Tell whether anything on an env's grid is of a class that is not MiniGrid's."""
    return any(
        not cls.__module__.startswith(("minigrid.", "builtins")) for cls in set(map(type, env.grid.grid))
    )


def has_custom_step(env: Any) -> bool:
    """Tell whether an env steps by code that is not MiniGrid's."""
    return any(_overrides(env, name) for name in _STEP_MEMBERS)


def _refusal(env: Any, reason: str) -> SipsGymError:
    """Return the error for an env that the stock rules do not fit."""
    return SipsGymError(
        f"{type(env).__name__} does not follow MiniGrid's stock rules: {reason}. To learn its rules from "
        "copies of it, give the goals as functions and name all that changes in it, as in "
        "GoalInferenceWrapper(env, goals=[lambda env, obs: tuple(env.agent_pos) == (3, 4), ...], "
        "state=lambda env, obs: (tuple(env.agent_pos), env.agent_dir, env.grid.encode())). Or pass world="
    )


def check_objects(env: Any) -> None:
    """Raise unless each of an env's objects behaves as its code says."""
    for thing in encoding.with_contents(encoding.things_in(env)):
        if (deviation := _deviation(thing)) is not None:
            raise _refusal(env, f"its {thing.color} {type(thing).__name__} {deviation}")


def check_steps(env: Any, rules: Rules, subgoals: Sequence[Subgoal]) -> None:
    """Raise unless copies of an env that has been reset step by the rules. Any rewards are allowed."""
    if rules.has_obstacles:
        env.obstacles = []  # They then stand still.
    for start, trials in _trials(env, rules):
        cells, stepped = encode_grid(start), copy.deepcopy(start)
        for pose, action in trials:
            outcomes = {move[0]: move[1:] for move in rules.moves(pose, cells)}
            expected = outcomes.get(action, (pose, cells))
            after, reward, terminated, truncated = _step(stepped, pose, action)
            where = f"from {describe_state(pose, cells, rules.width)}, action {action}"
            if after[1] != expected[1]:
                raise _refusal(env, f"{where} changes the grid in another way")
            if after[0] != expected[0]:
                raise _refusal(env, f"{where} leads to {describe_state(*after, rules.width)}")
            if rules.has_ended(*after) and not terminated:
                raise _refusal(env, f"{where} does not end the episode")
            # An episode may fail at a wrong candidate, or by a time limit, which a new copy does not reach.
            has_walked_safely = cell_of(after[0]) != cell_of(pose) and not rules.has_ended(*after)
            is_failure = has_walked_safely and terminated and reward <= 0
            is_unexplained = is_failure and not any(rules.holds(subgoal, *after) for subgoal in subgoals)
            if is_unexplained and _step(copy.deepcopy(start), pose, action)[2]:
                raise _refusal(env, f"{where} ends the episode with no reward")
            if terminated or truncated or after[1] != cells:
                stepped = copy.deepcopy(start)


def _trials(env: Any, rules: Rules) -> Iterator[tuple[Any, list[tuple[int, int]]]]:
    """Yield an env, and copies whose agent carries each item, with the poses and actions to try in them."""
    cells, rng = encode_grid(env), random.Random(0)
    poses = [pose for pose in rules.free_poses(cells) if not rules.has_ended(pose, cells)]
    trials = [(pose, action) for pose in poses for action in range(env.action_space.n)]
    rng.shuffle(trials)
    yield env, trials
    items = {code: cell for cell, code in enumerate(cells[:HANDS]) if code in ITEMS}
    for cell in items.values() if rules.can_carry and env.carrying is None else ():
        carrier = copy.deepcopy(env)
        carrier.carrying, carrier.grid.grid[cell] = carrier.grid.grid[cell], None
        facing = {(cells[rules.ahead[pose]], action): (pose, action) for pose, action in trials}
        yield carrier, [*facing.values(), *rng.sample(trials, min(len(trials), _TRIALS_PER_ITEM))]


def _step(env: Any, pose: int, action: int) -> tuple[tuple[int, bytes], float, bool, bool]:
    encoding.place_agent(env, pose)
    try:
        _, reward, terminated, truncated, _ = env.step(action)
    except Exception as error:
        raise _refusal(env, f"a copy of it raised {error!r} on action {action}") from error
    return (encode_pose(env), encode_grid(env)), reward, terminated, truncated


def _deviation(thing: Any) -> str | None:
    """Return how an object departs from the stock rules, or None."""
    if _overrides(thing, "toggle"):
        return "has its own toggle"
    if thing.type in _STOCK_CLASSES and _STOCK_CLASSES[thing.type] not in class_names(thing, "minigrid"):
        return f"is not MiniGrid's {_STOCK_CLASSES[thing.type]}"
    code = encode(thing)
    if bool(thing.can_overlap()) != (code in PASSABLE) or bool(thing.can_pickup()) != (code in ITEMS):
        return "cannot be walked on and picked up as the stock objects are"
    if thing.type == "door" and code not in DOORS:
        return "has a colour of its own"
    if thing.type == "box" and CONTENT[code] != encode(thing.contains):
        return "holds something other than a key, a ball or an empty box"
    return None


def _overrides(value: Any, name: str) -> bool:
    owner = next(cls for cls in type(value).__mro__ if name in vars(cls))
    return name in vars(value) or not owner.__module__.startswith("minigrid.")
