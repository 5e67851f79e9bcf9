"""How a MiniGrid grid is held as `cells`: a byte, or code, for what is in each cell.

A code is a category and a colour. An appearance is a type and a colour, which is all that a mission can say
of an object: a door keeps its appearance when it is opened. A set of appearances is a bit mask.
"""

COLOURS = ("red", "green", "blue", "purple", "yellow", "grey")
TYPES = ("key", "ball", "box", "door")
NUM_COLOURS = len(COLOURS)

HANDS, OFF_GRID = -2, -1
"""The two indices that follow the grid: that of what the agent carries, and that of a wall."""


def code_of(category: int, colour: int) -> int:
    """Return the code of an object."""
    return NUM_COLOURS * category + colour


def category_of(code: int) -> int:
    """Return a code's category, such as KEY or LOCKED."""
    return code // NUM_COLOURS


def colour_of(code: int) -> int:
    """Return the colour of a code or an appearance, as an index into COLOURS."""
    return code % NUM_COLOURS


# The categories of objects. A box that holds an item has the category FULL_BOX + the item's appearance.
KEY, BALL, BOX, OPEN, CLOSED, LOCKED, FULL_BOX = 0, 1, 2, 3, 4, 5, 11
# The categories in between have no colour, so each is a single code.
FLOOR, WALL, LAVA, GOAL_SQUARE, EMPTY = (code_of(category, 0) for category in range(LOCKED + 1, FULL_BOX))
UNSEEN = WALL + 1  # Only an explorer's map holds this. No path leads through it.

# Items, which can be carried, have the first appearances and doors have the rest.
NUM_ITEMS, NUM_APPEARANCES = code_of(OPEN, 0), NUM_COLOURS * len(TYPES)
ANY_KEY, ANY_ITEM, ANY_OBJECT = 2**NUM_COLOURS - 1, 2**NUM_ITEMS - 1, 2**NUM_APPEARANCES - 1
ANY_DOOR = ANY_OBJECT - ANY_ITEM
NAMES = tuple(f"the {colour} {object_type}" for object_type in TYPES for colour in COLOURS)
"""The name of each appearance."""


def _appearance(code: int) -> int:
    category = category_of(code)
    if category <= LOCKED:
        return code_of(min(category, OPEN), colour_of(code))
    return code_of(BOX, colour_of(code)) if category >= FULL_BOX else -1


_CODES = range(code_of(FULL_BOX + NUM_ITEMS, 0))
APPEARANCE = tuple(map(_appearance, _CODES))
"""Each code's appearance, or -1. For a key, a ball, an empty box or an open door, it equals the code."""

MASK = tuple(1 << appearance if appearance >= 0 else 0 for appearance in APPEARANCE)
"""Each code's appearance as a bit mask, or 0."""

CONTENT = tuple(category_of(code) - FULL_BOX if category_of(code) >= FULL_BOX else EMPTY for code in _CODES)
"""For each code, the code of the item inside it, or EMPTY."""

ITEMS = frozenset(code for code in _CODES if MASK[code] & ANY_ITEM)
DOORS = frozenset(code for code in _CODES if MASK[code] & ANY_DOOR)
OPEN_DOORS = frozenset(code for code in DOORS if category_of(code) == OPEN)
PASSABLE = OPEN_DOORS | {EMPTY, FLOOR, LAVA, GOAL_SQUARE}


def opened(door: int) -> int:
    """Return the code of a door once it is open."""
    return code_of(OPEN, colour_of(door))


def with_cell(cells: bytes, cell: int, code: int, held: int) -> bytes:
    """Return a copy of the cells with `code` in one of them, and with `held` in the agent's hands."""
    after = bytearray(cells)
    after[cell], after[HANDS] = code, held
    return bytes(after)


def appearances_in(cells: bytes) -> list[int]:
    """Return the sorted appearances of all objects, including those in boxes."""
    return sorted({APPEARANCE[each] for code in set(cells) for each in (code, CONTENT[code])} - {-1})


def mask_of(colour: str | None, object_type: str | None) -> int:
    """Return the set of appearances that have a colour and a type. None stands for any."""
    return sum(
        1 << appearance
        for appearance in range(NUM_APPEARANCES)
        if colour in (None, COLOURS[colour_of(appearance)])
        and object_type in (None, TYPES[category_of(appearance)])
    )
