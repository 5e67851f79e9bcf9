"""Lays the places of any PDDL task out on a grid, if they form one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sips_gym.envs.rendering.grid import Cell
from sips_gym.pddl.literals import fact_of
from sips_gym.pddl.syntax import Ground, State, Value
from sips_gym.pddl.task import Assignment, Fact, Task
from sips_gym.planning.arrays import Floats
from sips_gym.planning.compiled.locations import Locations
from sips_gym.planning.pddl_world import PDDLWorld

_LONGEST_SIDE = 100  # A larger grid's cells would be too small to read.
_HEADINGS = {"up": (0, -1), "north": (0, -1), "right": (1, 0), "east": (1, 0)}


class FloorPlan(NamedTuple):
    """Where the agent can be.

    Attributes:
        cells: The cell of each fact that says where the agent is.
        passages: The pairs of cells between which it can move, in one direction at least.
        addresses: The cell for each tuple of arguments that names one: two coordinates, or an object.
    """

    cells: Mapping[Fact, Cell]
    passages: frozenset[frozenset[Cell]]
    addresses: Mapping[tuple[Value, ...], Cell]

    def agent(self, state: State) -> Cell | None:
        """Return the agent's cell."""
        return next((cell for fact, cell in self.cells.items() if _holds(fact, state)), None)

    def find(self, atom: Ground) -> tuple[Cell, list[Value]] | None:
        """Return the one cell that an atom is about, if there is one, and its other arguments."""
        spans = [(start, start + n) for n in (1, 2) for start in range(1, len(atom) - n + 1)]
        match [(start, end) for start, end in spans if atom[start:end] in self.addresses]:
            case [(start, end)]:
                return self.addresses[atom[start:end]], [*atom[1:start], *atom[end:]]
        return None


def floor_plan(world: PDDLWorld) -> FloorPlan | None:
    """Return the task's grid. Coordinates come from fluents or else from names, such as `cell-2-3`."""
    places = Locations(world.task, world.row(world.initial))
    literals = places.literals.tolist()
    facts = [world.task.facts[fact_of(literal)] for literal in literals]
    table = _numbers_in_names(facts) if places.coordinates is None else places.coordinates
    if table.shape[1] != 2 or (table % 1 != 0).any() or len(np.unique(table, axis=0)) < len(table):
        return None
    moves = list(_moves(world.task, literals))
    steps = [table[target] - table[source] for _, source, target in moves]
    if np.ptp(table, axis=0).max() >= _LONGEST_SIDE or (
        places.coordinates is None and any(np.abs(step).max() > 1 for step in steps)
    ):
        return None
    table = table @ _orientation([action for action, _, _ in moves], steps)
    cells = [(x, y) for x, y in (table - table.min(axis=0)).astype(int).tolist()]
    return FloorPlan(
        dict(zip(facts, cells, strict=True)),
        frozenset(frozenset((cells[source], cells[target])) for _, source, target in moves),
        dict(zip(_addresses(facts), cells, strict=True)),
    )


def _holds(fact: Fact, state: State) -> bool:
    if isinstance(fact, Assignment):
        return tuple(map(state.values.get, fact.fluents)) == fact.values
    return fact in state.atoms


def _addresses(facts: Sequence[Fact]) -> list[Ground]:
    """Return, for each fact about the agent's place, the arguments that tell it from the others."""
    rows = [
        fact.values if isinstance(fact, Assignment) else fact
        for fact in facts
        if isinstance(fact, Assignment | tuple)
    ]
    return list(zip(*(column for column in zip(*rows, strict=False) if len(set(column)) > 1), strict=True))


def _numbers_in_names(facts: Sequence[Fact]) -> Floats:
    texts = [" ".join(map(str, address)) for address in _addresses(facts)]
    numbers = [re.findall(r"\d+(?:\.\d+)?", text) for text in texts]
    return np.array(numbers, float) if {len(row) for row in numbers} == {2} else np.zeros((0, 0))


def _moves(task: Task, literals: Sequence[int]) -> Iterator[tuple[Ground, int, int]]:
    """Yield (action, source, target), with places by their index."""
    index = {literal: number for number, literal in enumerate(literals)}
    for action, precondition, branches in task.operators:
        targets = index.keys() & {change.literal for branch in branches for change in branch.changes}
        for source in index.keys() & precondition:
            yield from ((task.actions[action], index[source], index[target]) for target in targets)


def _orientation(actions: Sequence[Ground], steps: Sequence[Floats]) -> Floats:
    """Return the turn or flip that best makes actions named "up" go up, and those named "right" go right."""
    agreement = np.zeros((2, 2))
    for action, step in zip(actions, steps, strict=True):
        for word in _HEADINGS.keys() & re.findall("[a-z]+", " ".join(map(str, action))):
            agreement += np.outer(step, _HEADINGS[word])
    turns = [axes * (x, y) for axes in (np.eye(2), np.eye(2)[::-1]) for x in (1, -1) for y in (1, -1)]
    return np.asarray(max(turns, key=lambda turn: float((turn * agreement).sum())))
