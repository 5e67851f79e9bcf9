"""Refuses a MiniGrid env whose own objects or `step` depart from the stock rules."""

import copy
import random
from collections.abc import Iterator, Sequence
from typing import Any

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.minigrid.cells import (
    CONTENT,
    DIRECTIONS,
    HANDS,
    ITEMS,
    LOOK,
    LOOK_NAMES,
    PASSABLE,
    encode,
    encode_grid,
    encode_pose,
    objects_of,
    place_agent,
)
from sips_gym.wrappers.adapters.minigrid.rules import Rules
from sips_gym.wrappers.adapters.minigrid.tasks import Task

_MOVING_PARTS = ("step", "front_pos", "dir_vec")  # what MiniGridEnv.step moves the agent by
_COMPASS = dict(zip(DIRECTIONS, ("east", "south", "west", "north"), strict=True))
_STOCK_CLASSES = {"key": "Key", "door": "Door", "box": "Box"}  # The stock rules rely on their code.
_LOADED_TRIALS = 200  # for each item that the agent could carry. With empty hands, every trial is made.


def in_words(pose: int, cells: bytes, width: int) -> str:
    """Describe where the agent is and what it has."""
    y, x = divmod(pose // 4, width)
    load = f", carrying {LOOK_NAMES[look]}" if (look := LOOK[cells[HANDS]]) >= 0 else ""
    return f"({x}, {y}) facing {_COMPASS[DIRECTIONS[pose % 4]]}{load}"


def is_own_class(value: Any) -> bool:
    """Tell whether a value's class is not one of MiniGrid's."""
    return not type(value).__module__.startswith("minigrid.")


def has_own_objects(env: Any) -> bool:
    """Tell whether anything on an env's grid is of a class that is not MiniGrid's."""
    return any(
        not kind.__module__.startswith(("minigrid.", "builtins")) for kind in set(map(type, env.grid.grid))
    )


def has_own_step(env: Any) -> bool:
    """Tell whether an env steps by code that is not MiniGrid's."""
    return any(_overrides(env, name) for name in _MOVING_PARTS)


def refusal(env: Any, reason: str) -> SipsGymError:
    """Return the error for an env that the stock rules do not fit."""
    return SipsGymError(
        f"{type(env).__name__} does not follow MiniGrid's stock rules: {reason}. To learn its rules from "
        "copies of it, give the goals as functions and name all that changes in it, as in "
        "GoalInferenceWrapper(env, goals=[lambda env, obs: tuple(env.agent_pos) == (3, 4), ...], "
        "state=lambda env, obs: (tuple(env.agent_pos), env.agent_dir, env.grid.encode())). Or pass world="
    )


def check_objects(env: Any) -> None:
    """Raise unless each of an env's objects behaves as its byte says."""
    for thing in objects_of(env):
        if (oddity := _oddity(thing)) is not None:
            raise refusal(env, f"its {thing.color} {type(thing).__name__} {oddity}")


def check_steps(env: Any, rules: Rules, tasks: Sequence[Task]) -> None:
    """Raise unless copies of an env that has been reset step by the rules. Its rewards are its own affair."""
    if rules.has_obstacles:
        env.obstacles = []  # They then stand still.
    for start, trials in _trials(env, rules):
        cells, stepped = encode_grid(start), copy.deepcopy(start)
        for pose, action in trials:
            expected = next(
                (move[1:] for move in rules.moves(pose, cells) if move[0] == action), (pose, cells)
            )
            after, reward, terminated, truncated = _step(stepped, pose, action)
            where = f"from {in_words(pose, cells, rules.width)}, action {action}"
            if after[1] != expected[1]:
                raise refusal(env, f"{where} changes the grid in another way")
            if after[0] != expected[0]:
                raise refusal(env, f"{where} leads to {in_words(*after, rules.width)}")
            if rules.has_ended(*after) and not terminated:
                raise refusal(env, f"{where} does not end the episode")
            # The agent may fail at a goal that is not its own, or by a time limit, which a new copy escapes.
            is_safe = after[0] // 4 != pose // 4 and not rules.has_ended(*after)
            is_pitfall = (
                is_safe and terminated and reward <= 0 and not any(rules.holds(t, *after) for t in tasks)
            )
            if is_pitfall and _step(copy.deepcopy(start), pose, action)[2]:
                raise refusal(env, f"{where} ends the episode with no reward")
            if terminated or truncated or after[1] != cells:
                stepped = copy.deepcopy(start)


def _trials(env: Any, rules: Rules) -> Iterator[tuple[Any, list[tuple[int, int]]]]:
    """Yield an env, and copies whose agent carries each item, with the poses and actions to try in them."""
    cells, rng = encode_grid(env), random.Random(0)
    poses = [
        p for p in range(len(rules.ahead)) if cells[p // 4] // 6 in PASSABLE and not rules.has_ended(p, cells)
    ]
    trials = [(pose, action) for pose in poses for action in range(env.action_space.n)]
    rng.shuffle(trials)
    yield env, trials
    items = {code: cell for cell, code in enumerate(cells[:HANDS]) if 0 <= LOOK[code] < ITEMS}
    for cell in items.values() if rules.can_carry and env.carrying is None else ():
        loaded = copy.deepcopy(env)
        loaded.carrying, loaded.grid.grid[cell] = loaded.grid.grid[cell], None
        facing = {(cells[rules.ahead[pose]], action): (pose, action) for pose, action in trials}
        yield loaded, [*facing.values(), *rng.sample(trials, min(len(trials), _LOADED_TRIALS))]


def _step(env: Any, pose: int, action: int) -> tuple[tuple[int, bytes], float, bool, bool]:
    place_agent(env, pose)
    try:
        _, reward, terminated, truncated, _ = env.step(action)
    except Exception as error:
        raise refusal(env, f"a copy of it raised {error!r} on action {action}") from error
    return (encode_pose(env), encode_grid(env)), reward, terminated, truncated


def _oddity(thing: Any) -> str | None:
    if _overrides(thing, "toggle"):
        return "has its own toggle"
    if thing.type in _STOCK_CLASSES and _STOCK_CLASSES[thing.type] not in class_names(thing, "minigrid"):
        return f"is not MiniGrid's {_STOCK_CLASSES[thing.type]}"
    code = encode(thing)
    if bool(thing.can_overlap()) != (code // 6 in PASSABLE) or bool(thing.can_pickup()) != (
        0 <= LOOK[code] < ITEMS
    ):
        return "cannot be walked on and picked up as the stock objects are"
    if thing.type == "door" and LOOK[code] < 0:
        return "has a colour of its own"
    if thing.type == "box" and CONTENT[code] != encode(thing.contains):
        return "holds something other than a key, a ball or an empty box"
    return None


def _overrides(value: Any, name: str) -> bool:
    owner = next(kind for kind in type(value).__mro__ if name in vars(kind))
    return name in vars(value) or not owner.__module__.startswith("minigrid.")
