"""A MiniGrid grid as bytes, one for each cell, then one for the agent's hands and a wall for "off the grid".

A byte is `6 * kind + colour`. A box with something in it has a kind of its own for each content.
A *look* is a type and a colour: all that a mission can say of an object.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

COLOURS = ("red", "green", "blue", "purple", "yellow", "grey")
TYPES = ("key", "ball", "box", "door")

KEY, BALL, BOX, OPEN, CLOSED, LOCKED, FLOOR, WALL, LAVA, SQUARE, NOTHING, FULL_BOX = range(12)
EMPTY = 6 * NOTHING
HANDS = -2
PASSABLE = frozenset({NOTHING, FLOOR, OPEN, LAVA, SQUARE})
DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))
ITEMS, LOOKS = 18, 24  # Items, which can be carried, have the first looks. An item's byte is its look.
ANY_ITEM, ANY_LOOK = 2**ITEMS - 1, 2**LOOKS - 1
ANY_DOOR = ANY_LOOK - ANY_ITEM

_ITEM_KINDS = {"key": KEY, "ball": BALL, "box": BOX}
_SCENERY = {"floor": 6 * FLOOR, "wall": 6 * WALL, "lava": 6 * LAVA, "goal": 6 * SQUARE}


def _look(code: int) -> int:
    kind, colour = divmod(code, 6)
    if kind <= LOCKED:
        return 6 * min(kind, OPEN) + colour
    return 6 * BOX + colour if kind >= FULL_BOX else -1


_CODES = range(6 * (FULL_BOX + ITEMS))
LOOK = tuple(map(_look, _CODES))
"""Each byte's look, or -1."""

CONTENT = tuple(code // 6 - FULL_BOX if code >= 6 * FULL_BOX else EMPTY for code in _CODES)
"""What opening a box leaves in its place."""

BIT = tuple(1 << look if look >= 0 else 0 for look in LOOK)
"""Each byte's look as a set of looks, which has one bit for each."""

LOOK_NAMES = tuple(f"the {COLOURS[look % 6]} {TYPES[look // 6]}" for look in range(LOOKS))


def encode(thing: Any) -> int:
    """Return the byte of a MiniGrid object, or of None."""
    if thing is None:
        return EMPTY
    if thing.type in _SCENERY:
        return _SCENERY[thing.type]
    if thing.type == "door":
        kind = OPEN if thing.is_open else LOCKED if thing.is_locked else CLOSED
    elif thing.type == "box" and 0 <= (content := LOOK[encode(thing.contains)]) < ITEMS:
        kind = FULL_BOX + content
    elif thing.type in _ITEM_KINDS:
        kind = _ITEM_KINDS[thing.type]
    else:
        return 6 * (FLOOR if thing.can_overlap() else WALL)
    return 6 * kind + COLOURS.index(thing.color) if thing.color in COLOURS else 6 * WALL


def encode_grid(env: Any) -> bytes:
    """Return the cells of an env."""
    return bytes([*map(encode, env.grid.grid), encode(env.carrying), 6 * WALL])


def encode_pose(env: Any) -> int:
    """Return the pose of an env's agent: `4 * cell + direction`, where a cell is `width * y + x`."""
    x, y = env.agent_pos
    return 4 * (int(env.width) * int(y) + int(x)) + int(env.agent_dir)


def place_agent(env: Any, pose: int) -> None:
    """Give an env's agent a pose."""
    y, x = divmod(pose // 4, env.width)
    env.agent_pos, env.agent_dir = (x, y), pose % 4


def poses_in(cells: Iterable[int]) -> tuple[int, ...]:
    """Return the poses of an agent that stands in one of some cells."""
    return tuple(4 * cell + direction for cell in cells for direction in range(4))


def changed(cells: bytes, cell: int, content: int, held: int) -> bytes:
    """Return the cells with something else in one of them, and in the agent's hands."""
    after = bytearray(cells)
    after[cell], after[HANDS] = content, held
    return bytes(after)


def objects_of(env: Any) -> list[Any]:
    """Return all that is on an env's grid or in its agent's hands, and what those things contain."""
    return with_contents([*env.grid.grid, env.carrying])


def with_contents(places: Iterable[Any]) -> list[Any]:
    """Return the things in some places, of which the empty ones are None, and what they contain."""
    things = [thing for thing in places if thing is not None]
    return things + [thing.contains for thing in things if thing.contains is not None]


def looks_in(cells: bytes) -> list[int]:
    """Return the looks of all objects, those in boxes too, in an order that does not depend on the grid."""
    codes = set(cells)
    return sorted(({LOOK[code] for code in codes} | {LOOK[CONTENT[code]] for code in codes}) - {-1})


def looks_like(colour: str | None, kind: str | None) -> int:
    """Return the looks that fit a description, one bit for each. None fits all."""
    return sum(
        1 << look
        for look in range(LOOKS)
        if colour in (None, COLOURS[look % 6]) and kind in (None, TYPES[look // 6])
    )


@lru_cache(maxsize=16)
def cells_ahead(width: int, height: int) -> tuple[int, ...]:
    """Return the cell in front of each pose."""
    return tuple(
        width * (y + dy) + x + dx if 0 <= x + dx < width and 0 <= y + dy < height else width * height + 1
        for y in range(height)
        for x in range(width)
        for dx, dy in DIRECTIONS
    )
