"""The picture of Doors, Keys & Gems."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sips_gym.envs.rendering import palette, sprites
from sips_gym.envs.rendering.canvas import Box, Canvas, Frame, Pixel
from sips_gym.envs.rendering.grid import Cell, Grid, cells, places, position
from sips_gym.pddl.syntax import Problem, State

_INVENTORY_HEIGHT = 40


class Actor(NamedTuple):
    """Someone on the map: how they are shown, and the fluents and predicate that describe them."""

    name: str = "agent"
    symbol: str = "@"
    colour: str = palette.INK
    x: str = "x"
    y: str = "y"
    has: str = "has"

    def cell(self, state: State) -> Cell:
        return position(state, self.x, self.y)

    def items(self, state: State) -> list[str]:
        return sorted(str(atom[1]) for atom in state.atoms if atom[0] == self.has)


AGENT = Actor()


class DoorsKeysGemsPicture:
    """The maze from above, and beneath it what each actor carries. The text uses the symbols of maps.

    Args:
        problem: A problem with the predicates `wall`, `locked` and `item-at`.
        gems: The name of each gem's colour. All other items are keys.
        actors: Who is on the map. The first is the one whose goal is inferred.
    """

    def __init__(self, problem: Problem, gems: Mapping[str, str], actors: Sequence[Actor] = (AGENT,)) -> None:
        self._gems = gems
        self._actors = actors
        self._grid = Grid(*position(problem.initial, "width", "height"), largest_cell=48)
        self._walls = cells(problem.initial, "wall")
        self._doors = cells(problem.initial, "locked")

    def locate(self, state: State) -> Pixel:
        """Return the pixel at the centre of the first actor's cell."""
        return self._grid.centre(self._actors[0].cell(state))

    def text(self, state: State) -> str:
        symbols = dict.fromkeys(self._walls, "#") | dict.fromkeys(cells(state, "locked"), "D")
        symbols |= {cell: self._gems.get(item, "key")[0] for item, cell in places(state, "item-at").items()}
        symbols |= {actor.cell(state): actor.symbol for actor in reversed(self._actors)}
        columns, rows = range(self._grid.columns), range(self._grid.rows)
        maze = [" ".join(symbols.get((x, y), ".") for x in columns) for y in rows]
        inventories = [
            f"{actor.name} has: {', '.join(actor.items(state)) or 'nothing'}" for actor in self._actors
        ]
        return "\n".join(maze + inventories)

    def image(self, state: State) -> Frame:
        width, height = self._grid.size
        canvas = Canvas(width, height + len(self._actors) * _INVENTORY_HEIGHT, background=palette.SLATE)
        self._draw_maze(canvas, state)
        self._draw_occupants(canvas, state)
        for index, actor in enumerate(self._actors):
            self._draw_inventory(canvas, actor, state, top=height + index * _INVENTORY_HEIGHT)
        return canvas.frame()

    def _draw_maze(self, canvas: Canvas, state: State) -> None:
        grid = self._grid
        grid.pave(canvas)
        for cell in self._walls:
            canvas.box(grid.box(cell), palette.SLATE)
        for cell in self._doors:  # an opened door leaves its threshold
            canvas.box(grid.box(cell), palette.blend(palette.WOOD, palette.PAPER, 0.7))
        for cell in cells(state, "locked"):
            sprites.door(canvas, grid.centre(cell), grid.cell)

    def _draw_occupants(self, canvas: Canvas, state: State) -> None:
        """Draw the items and actors. Those who share a cell shrink and spread along its diagonal."""
        occupants: dict[Cell, list[Actor | str]] = {}
        for actor in self._actors:
            occupants.setdefault(actor.cell(state), []).append(actor)
        for item, cell in places(state, "item-at").items():
            occupants.setdefault(cell, []).append(item)
        for cell, group in occupants.items():
            x, y = self._grid.centre(cell)
            size = self._grid.cell * 2 / (len(group) + 1)
            for index, occupant in enumerate(group):
                shift = (index - (len(group) - 1) / 2) * size * 0.62
                self._draw(canvas, occupant, (x + shift, y - shift), size)

    def _draw_inventory(self, canvas: Canvas, actor: Actor, state: State, top: int) -> None:
        left, _, right, _ = self._grid.bounds
        size = _INVENTORY_HEIGHT - self._grid.MARGIN
        middle = top + size / 2
        canvas.box(Box(left, top, right, top + size), palette.MIST, radius=4)
        self._draw(canvas, actor, (left + size / 2, middle), 0.8 * size)
        canvas.line([(left + size, top + 6), (left + size, top + size - 6)], palette.SILVER)
        items = actor.items(state)
        pitch = min(size, (right - left - size - 4) / max(1, len(items)))
        for index, item in enumerate(items):
            self._draw(canvas, item, (left + size + 4 + (index + 0.5) * pitch, middle), max(8, pitch))

    def _draw(self, canvas: Canvas, thing: Actor | str, centre: Pixel, size: float) -> None:
        if isinstance(thing, Actor):
            sprites.person(canvas, centre, size, thing.colour)
        elif thing in self._gems:
            sprites.gem(canvas, centre, size, palette.HUES[self._gems[thing]])
        else:
            sprites.key(canvas, centre, size)
