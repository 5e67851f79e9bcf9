"""The ASCII maps of Doors, Keys & Gems.

A map is a rectangle of these symbols, one row a line:

    #  wall      @  the agent    D  a locked door
    .  floor     k  a key        r y b g p o  a red, yellow, blue, green, purple or orange gem

Blanks and empty lines mean nothing, so a map may be indented and spaced out. Its edge needs no wall.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from sips_gym.envs.domains.gem_layouts import LAYOUTS
from sips_gym.envs.rendering.grid import Cell
from sips_gym.errors import SipsGymError, suggest
from sips_gym.text import Text, read_text

GEM_COLOURS = ("red", "yellow", "blue", "green", "purple", "orange")
MAX_SIDE = 100  # Grounding makes a fact for each cell, and operators for each action in it.

_GEMS = {colour[0]: colour for colour in GEM_COLOURS}
_SYMBOLS = ("#", ".", "@", "k", "D", *_GEMS)
_UNIQUE = {"@": "agent"} | {symbol: f"{colour} gem" for symbol, colour in _GEMS.items()}


@dataclass(frozen=True)
class GemMap:
    """What stands where. Cells are (column, row) from the top left, and `str` gives the map's text.

    Attributes:
        gems: The cell of each colour's gem.
    """

    width: int
    height: int
    start: Cell
    walls: tuple[Cell, ...]
    doors: tuple[Cell, ...]
    keys: tuple[Cell, ...]
    gems: Mapping[str, Cell]

    def __str__(self) -> str:
        symbols = {cell: colour[0] for colour, cell in self.gems.items()}
        for symbol, cells in (("#", self.walls), ("D", self.doors), ("k", self.keys), ("@", [self.start])):
            symbols |= dict.fromkeys(cells, symbol)
        rows = ([symbols.get((x, y), ".") for x in range(self.width)] for y in range(self.height))
        return "\n".join(map(" ".join, rows))


def read_map(layout: str | os.PathLike[str]) -> GemMap:
    """Read a built-in map by its name, a map given as text, or a map in a file.

    Walls, doors and keys are listed in reading order, and gems in the order of `GEM_COLOURS`.

    >>> read_map("@k.Db").doors
    ((3, 0),)
    """
    if not isinstance(layout, str | os.PathLike):
        raise SipsGymError(f"layout must be a map's name, its text or a path, not {layout!r}")
    if isinstance(layout, os.PathLike):
        return _parse(read_text(layout))
    if layout in LAYOUTS:
        return _parse(Text(layout, LAYOUTS[layout]))
    if os.path.exists(layout):  # noqa: PTH110 (Path.exists raises on text too long to be a name)
        return _parse(read_text(layout))
    if len(layout.splitlines()) > 1 or ("@" in layout and "/" not in layout):
        return _parse(read_text(Text("<map>", layout)))
    hint = suggest(layout, LAYOUTS)
    raise SipsGymError(f"layout {layout!r} is neither a file nor a built-in map ({', '.join(LAYOUTS)}){hint}")


def _parse(text: Text) -> GemMap:
    source = text.name
    lines = enumerate(text.content.split("\n"), start=1)
    rows = [(f"{source}:{number}", row) for number, line in lines if (row := "".join(line.split()))]
    if not rows:
        raise SipsGymError(f"{source}: the map is empty")
    width = len(rows[0][1])
    found: dict[str, list[Cell]] = {symbol: [] for symbol in _SYMBOLS}
    for y, (where, row) in enumerate(rows):
        if max(len(row), y + 1) > MAX_SIDE:
            raise SipsGymError(f"{where}: a map has at most {MAX_SIDE} rows and {MAX_SIDE} columns")
        for x, symbol in enumerate(row):
            if symbol not in found:
                raise SipsGymError(f"{where}: unknown symbol {symbol!r} (choose from {' '.join(_SYMBOLS)})")
            if symbol in _UNIQUE and found[symbol]:
                raise SipsGymError(f"{where}: a second {_UNIQUE[symbol]} {symbol!r}; a map has at most one")
            found[symbol].append((x, y))
        if len(row) != width:
            raise SipsGymError(
                f"{where}: this row has {len(row)} cells but the first has {width} (blanks are not cells)"
            )

    gems = {colour: found[symbol][0] for symbol, colour in _GEMS.items() if found[symbol]}
    if not found["@"]:
        raise SipsGymError(f"{source}: the map has no agent; mark its start with '@'")
    if not gems:
        raise SipsGymError(f"{source}: the map has no gem; add one of {' '.join(_GEMS)}")
    walls, doors, keys = (tuple(found[symbol]) for symbol in "#Dk")
    return GemMap(width, len(rows), found["@"][0], walls, doors, keys, gems)
