"""Finds the agent's locations in a task, for the Manhattan and maze heuristics.

The locations are a group of facts of which exactly one holds at a time: the values of the agent's
coordinates, or atoms such as `(taxi-at ?cell)`. Of several such groups, the one that the most actions change
is taken.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from sips_gym.pddl.literals import fact_of, literal_of, negate
from sips_gym.pddl.syntax import Ground
from sips_gym.pddl.task import COST, Assignment, Branch, Condition, Task
from sips_gym.planning.arrays import Floats, Row, indices
from sips_gym.planning.breadth_first import breadth_first
from sips_gym.planning.compiled.relaxation import relaxed_rules


class Locations:
    """The locations of a task and the moves between them, ignoring the moves' other preconditions.

    Attributes:
        literals: The literal of each location. There are none if no group of facts qualifies.
        coordinates: The fluents that vary with the location, (locations, axes), or None if fewer than 2 do.
    """

    def __init__(self, task: Task, initial: Row) -> None:
        self._task = task
        self._distances: dict[bool, Floats] = {}
        bits = np.unpackbits(initial.view(np.uint8), bitorder="little")
        self._achievers: dict[int, list[tuple[Condition, int]]] = defaultdict(list)
        for rule in relaxed_rules(task):
            for literal in rule.effects:
                self._achievers[literal].append((rule.preconditions, rule.steps))
        groups = [
            g for g in _groups(task) if sum(bits[fact_of(p)] for p in g) == 1 and self._is_connected(set(g))
        ]
        locations = max(groups, key=lambda group: sum(len(self._achievers[p]) for p in group), default=[])
        self._index = {location: number for number, location in enumerate(locations)}
        self.literals = indices(locations)
        self._moves: list[list[tuple[Branch, int]]] = [[] for _ in locations]
        for operator in task.operators:
            for source in self._among(operator.precondition):
                for branch in operator.branches:
                    targets = self._among(tuple(change.literal for change in branch.changes))
                    self._moves[source] += [(branch, target) for target in targets]
        starts = [number for location, number in self._index.items() if bits[fact_of(location)]]
        self.coordinates = self._coordinates(starts)

    def distances(self, manhattan: bool) -> Floats:
        """Return the steps to move somewhere and make a literal true there: (locations, goal literals).

        Distances are Manhattan distances if `manhattan`, and otherwise follow the moves.
        """
        if manhattan not in self._distances:
            self._distances[manhattan] = self._tabulate(manhattan)
        return self._distances[manhattan]

    def _tabulate(self, manhattan: bool) -> Floats:
        literals = [literal for condition in self._task.goal_conditions for literal in condition]
        table = np.full((len(self.literals), len(literals)), math.inf)
        distances_to = self._manhattan_distances if manhattan else self._maze_distances
        for column, literal in enumerate(literals):
            for location, steps in self._targets(literal, set()):
                away = 0.0 if location is None else distances_to(location)
                table[:, column] = np.fmin(table[:, column], away + steps)
        return table

    def _among(self, literals: Condition) -> list[int]:
        return [self._index[literal] for literal in literals if literal in self._index]

    def _is_connected(self, group: set[int]) -> bool:
        """Tell whether each fact of a group is achieved only from another, which can then be deleted."""
        arrivals = [condition for location in group for condition, _ in self._achievers[location]]
        left = all(
            self._achievers[negate(location)]
            for condition in arrivals
            for location in group.intersection(condition)
        )
        return bool(arrivals) and left and all(not group.isdisjoint(condition) for condition in arrivals)

    def _coordinates(self, starts: list[int]) -> Floats | None:
        facts = [self._task.facts[fact_of(location)] for location in self._index]
        table = np.zeros((len(facts), len(self._task.slots)))
        if facts and isinstance(facts[0], Assignment):
            table = np.array([fact.values for fact in facts if isinstance(fact, Assignment)], np.float64)
        else:
            for start in starts:
                for location, branches in breadth_first(start, self._moves.__getitem__):
                    table[location] = sum(_offset(branch, table.shape[1]) for branch in branches)
        table = table[:, (table != table[:1]).any(axis=0)]
        return table if table.shape[1] >= 2 else None

    def _targets(self, literal: int, seen: set[int]) -> Iterator[tuple[int | None, int]]:
        """Yield where the agent can achieve a literal (None if anywhere), and the steps it takes there."""
        if literal in self._index:
            yield self._index[literal], 0
        elif not self._achievers[literal]:
            yield None, 1
        elif literal not in seen:
            seen.add(literal)
            for condition, steps in self._achievers[literal]:
                if locations := self._among(condition):
                    yield locations[0], steps
                elif steps:
                    yield None, steps
                else:
                    yield from (target for part in condition for target in self._targets(part, seen))

    def _manhattan_distances(self, location: int) -> Floats:
        assert self.coordinates is not None
        return np.asarray(np.abs(self.coordinates - self.coordinates[location]).sum(axis=1))

    def _maze_distances(self, location: int) -> Floats:
        distances = np.full(len(self.literals), math.inf)
        for source, moves in breadth_first(location, self._arrivals):
            distances[source] = len(moves)
        return distances

    def _arrivals(self, location: int) -> list[tuple[Condition, int]]:
        achievers = self._achievers[self.literals[location]]
        return [(condition, source) for condition, _ in achievers for source in self._among(condition)]


def _groups(task: Task) -> list[list[int]]:
    """Group the assignments by variable, and the atoms by all but their last one or two arguments."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for number, fact in enumerate(task.facts):
        if isinstance(fact, Assignment):
            groups[fact.fluents].append(literal_of(number, True))
        elif isinstance(fact, tuple):
            for prefix in _prefixes(fact):
                groups[prefix].append(literal_of(number, True))
    return [group for group in groups.values() if len(group) > 2]


def _prefixes(atom: Ground) -> list[Ground]:
    return [atom[:-dropped] for dropped in (1, 2) if len(atom) > dropped]


def _offset(branch: Branch, slots: int) -> Floats:
    offset = np.zeros(slots)
    for condition, symbol, slot, value in branch.updates:
        if not condition and symbol in "+-" and slot != COST and isinstance(value, float):
            offset[slot] += value if symbol == "+" else -value
    return offset
