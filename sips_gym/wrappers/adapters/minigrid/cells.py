"""A MiniGrid grid as bytes, one for each cell, then one for the agent's hands and a wall for "off the grid".

A byte is `6 * kind + colour`. A box with something in it has a kind of its own for each content.
A *look* is a type and a colour: all that a mission can say of an object.
"""

from functools import lru_cache
from typing import Any

COLOURS = ("red", "green", "blue", "purple", "yellow", "grey")
TYPES = ("key", "ball", "box", "door")

KEY, BALL, BOX, OPEN, CLOSED, LOCKED, FLOOR, WALL, LAVA, SQUARE, NOTHING, FULL_BOX = range(12)
EMPTY = 6 * NOTHING
HANDS = -2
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
    """Return the cell in front of each pose. A pose is `4 * cell + direction`; a cell, `width * y + x`."""
    return tuple(
        width * (y + dy) + x + dx if 0 <= x + dx < width and 0 <= y + dy < height else width * height + 1
        for y in range(height)
        for x in range(width)
        for dx, dy in ((1, 0), (0, 1), (-1, 0), (0, -1))
    )
