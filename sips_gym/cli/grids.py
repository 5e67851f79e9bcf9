"""Draws a MiniGrid env as text, with a legend. MiniGrid's own text has one letter for both green and grey."""

from typing import Any, NamedTuple

import gymnasium as gym
from rich.columns import Columns
from rich.text import Text

from sips_gym.wrappers.adapters.layers import class_names


class _Symbol(NamedTuple):
    code: str
    meaning: str
    style: str = ""


_AGENT = [
    _Symbol(2 * arrow, f"you, facing {way}", "bold")
    for arrow, way in zip(">v<^", ("east", "south", "west", "north"), strict=True)
]
_EMPTY = _Symbol(". ", "empty", "dim")
_TERRAIN = {
    "wall": _Symbol("##", "wall", "dim"),
    "lava": _Symbol("~~", "lava", "red"),
    "goal": _Symbol("[]", "goal square", "green"),
}
_KINDS = {
    "key": "K",
    "ball": "O",
    "box": "B",
    "floor": "_",
    "closed door": "D",
    "locked door": "L",
    "open door": "/",
}
_COLOURS = {  # the letter, and the terminal's name for it
    "red": ("r", "red"),
    "green": ("g", "green"),
    "blue": ("b", "blue"),
    "purple": ("p", "magenta"),
    "yellow": ("y", "yellow"),
    "grey": ("e", "white"),
}


def is_grid(env: gym.Env[Any, Any]) -> bool:
    """Tell whether an env is one of MiniGrid's."""
    return "MiniGridEnv" in class_names(env.unwrapped, "minigrid")


def picture(env: gym.Env[Any, Any]) -> Text:
    """Return the grid, with two characters for each cell."""
    rows = [Text.assemble(*((cell.code, cell.style) for cell in row)) for row in _symbols(env.unwrapped)]
    return Text("\n", no_wrap=True).join(rows)


def legend(env: gym.Env[Any, Any]) -> Columns:
    """Return what each symbol in the picture stands for, and what the agent carries."""
    bare: Any = env.unwrapped
    shown = sorted({symbol for row in _symbols(bare) for symbol in row} - {_EMPTY})
    entries = [Text.assemble((symbol.code, symbol.style), " ", symbol.meaning) for symbol in shown]
    if bare.carrying is not None:
        entries.append(Text(f"You carry the {_symbol(bare.carrying).meaning}."))
    return Columns(entries, padding=(0, 3))


def _symbols(env: Any) -> list[list[_Symbol]]:
    rows = [[_symbol(env.grid.get(x, y)) for x in range(env.width)] for y in range(env.height)]
    x, y = env.agent_pos
    rows[y][x] = _AGENT[env.agent_dir]
    return rows


def _symbol(thing: Any) -> _Symbol:
    if thing is None:
        return _EMPTY
    if thing.type in _TERRAIN:
        return _TERRAIN[thing.type]
    kind = thing.type
    if kind == "door":
        kind = "open door" if thing.is_open else "locked door" if thing.is_locked else "closed door"
    letter, style = _COLOURS.get(thing.color, ("?", ""))
    return _Symbol(_KINDS.get(kind, "?") + letter, f"{thing.color} {kind}", style)
