"""The picture of Block Words."""

import itertools
from collections.abc import Mapping, Sequence

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Box, Canvas, Frame, Pixel
from sips_gym.pddl.syntax import State

_HUES = (
    palette.SKY,
    palette.ORANGE,
    palette.GREEN,
    palette.YELLOW,
    palette.PURPLE,
    palette.BLUE,
    palette.RED,
)
_MARGIN = 16


class BlockWordsPicture:
    """The table from the side. Each block has its own place on the table, so that towers never shift.

    Args:
        letters: The letter on each block.
        towers: The blocks at the start, from left to right and from the top down.
    """

    def __init__(self, letters: Mapping[str, str], towers: Sequence[Sequence[str]]) -> None:
        self._labels = {block: _capital(letter) for block, letter in letters.items()}
        # A tower starts out in the middle of its own blocks' places.
        order = [b for *upper, base in towers for b in (*upper[::2], base, *upper[1::2])]
        self._columns = {block: column for column, block in enumerate(order)}
        hues = dict(zip(sorted(set(letters.values())), itertools.cycle((*_HUES, palette.SILVER))))
        self._hues = {block: hues[letter] for block, letter in letters.items()}
        self._side = max(14, min(44, 640 // len(letters)))
        self._pitch = round(1.2 * self._side)
        self._table = 2 * _MARGIN + round((len(letters) + 0.5) * self._side)

    def text(self, state: State) -> str:
        places = {place: self._labels[block] for block, place in self._places(state).items()}
        levels = range(max((level for _, level in places), default=0), -1, -1)
        columns = self._columns.values()
        rows = [" ".join(places.get((column, level), " ") for column in columns).rstrip() for level in levels]
        hand = ", ".join(self._labels[block] for block in _blocks(state, "holding")) or "empty"
        return "\n".join([f"hand: {hand}", *rows, "=" * (2 * len(columns) - 1)])

    def image(self, state: State) -> Frame:
        side, width = self._side, 2 * _MARGIN + len(self._columns) * self._pitch
        canvas = Canvas(width, self._table + _MARGIN + 8, background=palette.PAPER)
        canvas.box(Box(0, self._table, width, self._table + 2 * _MARGIN), palette.WOOD)
        canvas.box(Box(0, self._table, width, self._table + 4), palette.BRASS)
        for block, (column, level) in self._places(state).items():
            self._draw_block(canvas, block, (self._x(column), self._table - (level + 0.5) * side))

        held = _blocks(state, "holding")
        hand = self._x(self._columns[held[0]]) if held else width / 2
        canvas.box(Box(0, 0, width, 6), palette.SLATE)
        canvas.line([(hand, 0), (hand, _MARGIN)], palette.SLATE, 6)
        left, right, tips = hand - 0.54 * side, hand + 0.54 * side, _MARGIN + 0.6 * side
        canvas.line([(left, tips), (left, _MARGIN), (right, _MARGIN), (right, tips)], palette.SLATE, 5)
        for block in held:
            self._draw_block(canvas, block, (hand, _MARGIN + 3 + side / 2))
        return canvas.frame()

    def _places(self, state: State) -> dict[str, tuple[int, int]]:
        """Return the column and level of each block that is in a tower."""
        above = {str(atom[2]): str(atom[1]) for atom in state.atoms if atom[0] == "on"}
        places = {}
        for base in _blocks(state, "on-table"):
            block: str | None = base
            level = 0
            while block is not None and block not in places:
                places[block] = self._columns[base], level
                block, level = above.get(block), level + 1
        return places

    def _x(self, column: int) -> float:
        return _MARGIN + (column + 0.5) * self._pitch

    def _draw_block(self, canvas: Canvas, block: str, centre: Pixel) -> None:
        hue, side = self._hues[block], self._side
        fill, edge = palette.blend(hue, palette.WHITE, 0.45), palette.blend(hue, palette.INK, 0.45)
        canvas.box(Box.around(centre, side - 1, side - 1), fill, radius=side / 9, outline=edge)
        canvas.text(centre, self._labels[block], 0.56 * side, face="bold")


def _blocks(state: State, predicate: str) -> list[str]:
    return sorted(str(atom[1]) for atom in state.atoms if atom[0] == predicate)


def _capital(letter: str) -> str:
    """Return the capital of a letter, unless that is longer, as with "ß"."""
    return letter.upper() if len(letter.upper()) == 1 else letter
