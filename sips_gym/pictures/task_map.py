"""A map of any PDDL task whose places form a grid."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sips_gym.envs.rendering import palette, sprites
from sips_gym.envs.rendering.canvas import Box, Canvas, Frame, Pixel
from sips_gym.envs.rendering.grid import Cell, Grid
from sips_gym.envs.rendering.picture import changing_names
from sips_gym.pddl.syntax import Ground, State
from sips_gym.pictures.floor_plan import FloorPlan
from sips_gym.pictures.goals import words
from sips_gym.planning.pddl_world import PDDLWorld


class _Label(NamedTuple):
    text: str
    colour: str | None


class TaskMap:
    """Draws the cells that the agent can reach as floor, with a label for each atom that is about a cell.

    An object that one goal alone mentions has that goal's colour. So has a place that a goal mentions.

    Args:
        world: The task.
        plan: Its floor plan.
        colours: The colour of each goal.
    """

    def __init__(self, world: PDDLWorld, plan: FloorPlan, colours: Sequence[str]) -> None:
        self._plan = plan
        self._floor = set(plan.cells.values())
        columns, rows = (max(axis) + 1 for axis in zip(*self._floor, strict=True))
        self._grid = Grid(columns, rows, largest_cell=max(48, 432 // max(columns, rows)))
        problem = world.task.problem
        self._changing = changing_names(problem)
        mentions = [words(name) for name in world.goal_names]
        counts = Counter(word for goal in mentions for word in goal)
        self._colours = {
            word: colour
            for goal, colour in zip(mentions, colours, strict=True)
            for word in goal
            if counts[word] == 1
        }
        # What is true of much of the map, such as that a cell is clear, would only hide the rest.
        spread = Counter(atom[0] for atom in problem.initial.atoms if plan.find(atom))
        self._common = {name for name, count in spread.items() if count > max(4, len(self._floor) / 3)}

    def locate(self, state: State) -> Pixel:
        """Return the pixel at the centre of the agent's cell."""
        return self._grid.centre(self._plan.agent(state) or (0, 0))

    def image(self, state: State) -> Frame:
        canvas = Canvas(*self._grid.size, background=palette.SLATE)
        self._draw_floor(canvas)
        labels: dict[Cell, list[_Label]] = {}
        for atom in sorted(state.atoms, key=str):
            if (found := self._plan.find(atom)) and (label := self._label(atom, found[1])):
                labels.setdefault(found[0], []).append(label)
        agent = self._plan.agent(state)
        for cell, group in labels.items():
            self._draw_labels(canvas, cell, list(dict.fromkeys(group)), is_shared=cell == agent)
        if agent is not None:
            sprites.person(
                canvas,
                self._grid.centre(agent),
                (0.7 if agent in labels else 1) * self._grid.cell,
                palette.INK,
            )
        return canvas.frame()

    def _label(self, atom: Ground, others: Sequence[object]) -> _Label | None:
        if atom in self._plan.cells or atom[0] in self._common or not (others or atom[0] in self._changing):
            return None
        text = " ".join(map(str, others or atom[:1]))
        return _Label(text, self._colours.get(text) if others else None)

    def _draw_floor(self, canvas: Canvas) -> None:
        grid = self._grid
        grid.pave(canvas)
        for x in range(grid.columns):
            for y in range(grid.rows):
                if (x, y) not in self._floor:
                    canvas.box(grid.box((x, y)), palette.SLATE)
        for address, cell in self._plan.addresses.items():
            if len(address) == 1 and (colour := self._colours.get(str(address[0]))):
                canvas.box(
                    grid.box(cell, 0.9), palette.blend(colour, palette.WHITE, 0.5), radius=4, outline=colour
                )
        for x, y in self._floor:
            left, top, right, bottom = grid.box((x, y))
            for neighbour, corner in (((x + 1, y), (right, top)), ((x, y + 1), (left, bottom))):
                if neighbour in self._floor and frozenset(((x, y), neighbour)) not in self._plan.passages:
                    canvas.line([corner, (right, bottom)], palette.SLATE, grid.cell / 12)

    def _draw_labels(self, canvas: Canvas, cell: Cell, labels: Sequence[_Label], *, is_shared: bool) -> None:
        """Stack up to three labels in a cell. Under the agent there is room for one."""
        side, (x, y) = self._grid.cell, self._grid.centre(cell)
        labels = sorted(labels, key=lambda label: label.colour is None)[: 1 if is_shared else 3]
        height = side * (0.28 if is_shared or len(labels) > 2 else 0.42)
        for index, (text, colour) in enumerate(labels):
            centre = x, y + (0.35 * side if is_shared else (index - (len(labels) - 1) / 2) * height)
            fill = palette.blend(colour or palette.WOOD, palette.WHITE, 0.5)
            canvas.box(
                Box.around(centre, 0.94 * side, height - 1), fill, radius=4, outline=colour or palette.BRASS
            )
            size = min(0.7 * height, 1.35 * side / min(max(len(text), 1), 8))
            canvas.text(centre, text, size, room=0.9 * side)
