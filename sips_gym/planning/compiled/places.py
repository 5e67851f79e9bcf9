"""Finds the map in a task, for the Manhattan and maze heuristics.

The agent's place is a set of facts of which exactly one holds at a time, the one between which the
most actions move: the settings of its coordinates, or atoms such as `(taxi-at ?cell)`.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from sips_gym.pddl.literals import fact_of, literal_of, negate
from sips_gym.pddl.syntax import Ground
from sips_gym.pddl.task import COST, Branch, Condition, Setting, Task
from sips_gym.planning.arrays import Floats, Row, indices
from sips_gym.planning.breadth_first import breadth_first


class Places:
    """The places of a task and the moves between them, whatever else those moves need.

    Attributes:
        literals: The literal of each place. There are none if the task has no map.
        coordinates: Shape (places, axes): the fluents that change with the place, if there are two or more.
    """

    def __init__(self, task: Task, initial: Row) -> None:
        self._task = task
        self._distances: dict[bool, Floats] = {}
        bits = np.unpackbits(initial.view(np.uint8), bitorder="little")
        self._achievers: dict[int, list[tuple[Condition, int]]] = defaultdict(list)
        for condition, literal, steps in _ways(task):
            self._achievers[literal].append((condition, steps))
        groups = [
            g for g in _groups(task) if sum(bits[fact_of(p)] for p in g) == 1 and self._is_walked(set(g))
        ]
        places = max(groups, key=lambda group: sum(len(self._achievers[p]) for p in group), default=[])
        self._index = {place: number for number, place in enumerate(places)}
        self.literals = indices(places)
        self._moves: list[list[tuple[Branch, int]]] = [[] for _ in places]
        for operator in task.operators:
            for source in self._among(operator.precondition):
                for branch in operator.branches:
                    targets = self._among(tuple(change.literal for change in branch.changes))
                    self._moves[source] += [(branch, target) for target in targets]
        self.coordinates = self._coordinates([n for place, n in self._index.items() if bits[fact_of(place)]])

    def distances(self, straight: bool) -> Floats:
        """Return the steps that it takes to go and make a literal true, with shape (places, goal literals).

        Distances are Manhattan distances if `straight`, and otherwise follow the moves.
        """
        if straight not in self._distances:
            self._distances[straight] = self._tabulate(straight)
        return self._distances[straight]

    def _tabulate(self, straight: bool) -> Floats:
        literals = [literal for condition in self._task.goal_conditions for literal in condition]
        table = np.full((len(self.literals), len(literals)), math.inf)
        for column, literal in enumerate(literals):
            for place, steps in self._targets(literal, set()):
                away = (
                    0.0 if place is None else self._straight_to(place) if straight else self._walk_to(place)
                )
                table[:, column] = np.fmin(table[:, column], away + steps)
        return table

    def _among(self, literals: Condition) -> list[int]:
        return [self._index[literal] for literal in literals if literal in self._index]

    def _is_walked(self, group: set[int]) -> bool:
        arrivals = [condition for place in group for condition, _ in self._achievers[place]]
        left = all(
            self._achievers[negate(place)]
            for condition in arrivals
            for place in group.intersection(condition)
        )
        return bool(arrivals) and left and all(not group.isdisjoint(condition) for condition in arrivals)

    def _coordinates(self, starts: list[int]) -> Floats | None:
        facts = [self._task.facts[fact_of(place)] for place in self._index]
        table = np.zeros((len(facts), len(self._task.slots)))
        if facts and isinstance(facts[0], Setting):
            table = np.array([fact.values for fact in facts if isinstance(fact, Setting)], np.float64)
        else:
            for start in starts:
                for place, branches in breadth_first(start, self._moves.__getitem__):
                    table[place] = sum(_offset(branch, table.shape[1]) for branch in branches)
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
                if places := self._among(condition):
                    yield places[0], steps
                elif steps:
                    yield None, steps
                else:
                    yield from (target for part in condition for target in self._targets(part, seen))

    def _straight_to(self, place: int) -> Floats:
        assert self.coordinates is not None
        return np.asarray(np.abs(self.coordinates - self.coordinates[place]).sum(axis=1))

    def _walk_to(self, place: int) -> Floats:
        distances = np.full(len(self.literals), math.inf)
        for source, moves in breadth_first(place, self._arrivals):
            distances[source] = len(moves)
        return distances

    def _arrivals(self, place: int) -> list[tuple[Condition, int]]:
        achievers = self._achievers[self.literals[place]]
        return [(condition, source) for condition, _ in achievers for source in self._among(condition)]


def _ways(task: Task) -> Iterator[tuple[Condition, int, int]]:
    """Yield (condition, literal, steps) for each way in which a literal comes true."""
    for operator in task.operators:
        for branch in operator.branches:
            yield from ((operator.precondition + c, literal, 1) for c, literal in branch.changes)
    yield from ((condition, literal_of(fact, True), 0) for layer in task.axioms for fact, condition in layer)


def _groups(task: Task) -> list[list[int]]:
    """Group the settings by variable, and the atoms by all but their last one or two arguments."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for number, fact in enumerate(task.facts):
        if isinstance(fact, Setting):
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
