"""The protocols for drawing states, and a default picture that suits any PDDL problem."""

from typing import Protocol, runtime_checkable

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import Box, Canvas, Frame, Pixel, shorten
from sips_gym.pddl.grounding.symbols import Symbols
from sips_gym.pddl.syntax import Problem, State, Value, spell


class Picture(Protocol):
    """Shows the states of one problem. It is never told the true goal, so it cannot give it away."""

    def text(self, state: State) -> str:
        """Return the state as plain text."""

    def image(self, state: State) -> Frame:
        """Return the state as an image. Its shape never changes and its sides are even, as video needs."""


@runtime_checkable
class Map(Protocol):
    """A picture in which the agent has a position, so that its plans can be drawn as routes."""

    def image(self, state: State) -> Frame:
        """Return the state as an image."""

    def locate(self, state: State) -> Pixel:
        """Return the agent's pixel in that image."""


class FactsPicture:
    """Lists the true atoms and the values of fluents, leaving out those that no action can change."""

    _COLUMN_WIDTH, _ROW_HEIGHT, _MARGIN, _HEADER = 304, 17, 16, 48
    _CHARACTERS = 40

    def __init__(self, problem: Problem, columns: int = 2, rows: int = 24) -> None:
        self._title = problem.name
        self._columns, self.rows = columns, rows
        self._changing = changing_names(problem)
        self._initial = frozenset(self._lines(problem.initial))

    def text(self, state: State) -> str:
        return "\n".join(self._lines(state))

    def entries(self, state: State) -> list[tuple[str, str]]:
        """Return the lines that fit, each with its colour. What has changed since the start comes first."""
        lines = sorted(self._lines(state), key=self._initial.__contains__)
        entries = [(line, palette.INK if line in self._initial else palette.BLUE) for line in lines]
        room = self._columns * self.rows
        if len(entries) > room:
            entries[room - 1 :] = [(f"and {len(entries) - room + 1} more", palette.SLATE)]
        return entries or [("nothing holds", palette.SLATE)]

    def image(self, state: State) -> Frame:
        width = self._columns * self._COLUMN_WIDTH + 2 * self._MARGIN
        canvas = Canvas(width, self._HEADER + self.rows * self._ROW_HEIGHT + self._MARGIN)
        canvas.box(Box(0, 0, width, 36), palette.MIST)
        canvas.text((self._MARGIN, 18), self._title, 15, align="left", room=width - 2 * self._MARGIN)
        for index, (line, colour) in enumerate(self.entries(state)):
            column, row = divmod(index, self.rows)
            at = self._MARGIN + column * self._COLUMN_WIDTH, self._HEADER + (row + 0.5) * self._ROW_HEIGHT
            canvas.text(at, shorten(line, self._CHARACTERS), 12, colour, align="left", face="mono")
        return canvas.frame()

    def _lines(self, state: State) -> list[str]:
        atoms = [spell(atom) for atom in state.atoms if atom[0] in self._changing]
        values = [f"{spell(f)} = {value:.15g}" for f, value in state.values.items() if f[0] in self._changing]
        return sorted(values) + sorted(atoms)


def changing_names(problem: Problem) -> set[Value]:
    """Return the predicates and functions that some action changes."""
    symbols = Symbols(problem, goals=())
    return {*symbols.changing_predicates, *symbols.changing_functions}
