"""Converts a MiniGrid env's objects and agent to the model's codes and poses."""

from collections.abc import Iterable
from typing import Any

from sips_gym.grids.minigrid import codes
from sips_gym.grids.minigrid.poses import cell_at, cell_of, direction_of, pose_of, position_of

_ITEM_CATEGORIES = {"key": codes.KEY, "ball": codes.BALL, "box": codes.BOX}
_COLOURLESS = {"floor": codes.FLOOR, "wall": codes.WALL, "lava": codes.LAVA, "goal": codes.GOAL_SQUARE}


def encode(thing: Any) -> int:
    """Return the code of a MiniGrid object, or of None."""
    if thing is None:
        return codes.EMPTY
    if thing.type in _COLOURLESS:
        return _COLOURLESS[thing.type]
    if thing.type == "door":
        category = codes.OPEN if thing.is_open else codes.LOCKED if thing.is_locked else codes.CLOSED
    elif thing.type == "box" and (content := encode(thing.contains)) in codes.ITEMS:
        category = codes.FULL_BOX + codes.APPEARANCE[content]
    elif thing.type in _ITEM_CATEGORIES:
        category = _ITEM_CATEGORIES[thing.type]
    else:
        return codes.FLOOR if thing.can_overlap() else codes.WALL
    if thing.color not in codes.COLOURS:
        return codes.WALL
    return codes.code_of(category, codes.COLOURS.index(thing.color))


def encode_grid(env: Any) -> bytes:
    """Return the cells of an env."""
    return bytes([*map(encode, things_in(env)), codes.WALL])


def encode_pose(env: Any) -> int:
    """Return the pose of an env's agent."""
    return pose_of(cell_at(env.agent_pos, int(env.width)), int(env.agent_dir))


def place_agent(env: Any, pose: int) -> None:
    """Give an env's agent a pose."""
    env.agent_pos, env.agent_dir = position_of(cell_of(pose), env.width), direction_of(pose)


def things_in(env: Any) -> list[Any]:
    """Return the object in each cell of an env, and then the one that its agent carries. Any may be None."""
    return [*env.grid.grid, env.carrying]


def with_contents(things: Iterable[Any]) -> list[Any]:
    """Return the objects that are not None, and then the objects inside them."""
    outer = [thing for thing in things if thing is not None]
    return outer + [thing.contains for thing in outer if thing.contains is not None]
