"""Where each atom and fluent lives in a packed state, and in an observation vector."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.errors import SipsGymError
from sips_gym.jit import kernel
from sips_gym.pddl.syntax import State, spell
from sips_gym.pddl.task import Assignment, Task
from sips_gym.planning.arrays import Floats, Indices, Records, Row, indices, record
from sips_gym.planning.compiled.bits import WORD_BITS, is_true, literal_of
from sips_gym.planning.compiled.dynamics import Dynamics, derive, new_scratch, read_slot

_SET_VALUE = record(fact="i4", position="i4", value="f8")
_LARGEST = float(np.finfo(np.float32).max)


class View(NamedTuple):
    """The arrays that turn a state into a vector: its facts, then its slots, then its enumerated fluents."""

    fact_words: int
    facts: Indices
    set_values: Records


@kernel
def write_vector(view: View, row: Row, vector: NDArray[np.float32]) -> None:
    """Write a state into `vector`, which must be zero. A fluent with no value stays zero."""
    for index in range(len(view.facts)):
        vector[index] = is_true(row, literal_of(view.facts[index], True))
    for slot in range(len(row) - view.fact_words):
        value = read_slot(row, view.fact_words + slot)
        if not math.isnan(value):
            vector[len(view.facts) + slot] = min(max(value, -_LARGEST), _LARGEST)
    for index in range(len(view.set_values)):
        entry = view.set_values[index]
        if is_true(row, literal_of(entry.fact, True)):
            vector[entry.position] = entry.value


class Layout:
    """Packs and unpacks the states of a task.

    Attributes:
        names: What each entry of a state's vector stands for: atoms, assignments, then fluents.
        low: The least value of each entry.
        high: The greatest value of each entry.
    """

    def __init__(self, task: Task, dynamics: Dynamics) -> None:
        self._task = task
        self._dynamics = dynamics
        self._atoms = {fact: n for n, fact in enumerate(task.facts) if isinstance(fact, tuple)}
        self._assignments = {fact: n for n, fact in enumerate(task.facts) if isinstance(fact, Assignment)}
        fluents = [
            *task.slots,
            *dict.fromkeys(f for assignment in self._assignments for f in assignment.fluents),
        ]
        self._fixed = State(
            task.problem.initial.atoms.difference(self._atoms),
            {f: value for f, value in task.problem.initial.values.items() if f not in set(fluents)},
        )
        facts = indices([*self._atoms.values(), *self._assignments.values()])
        positions = {fluent: len(facts) + n for n, fluent in enumerate(fluents)}
        set_values = [
            (fact, positions[fluent], value)
            for assignment, fact in self._assignments.items()
            for fluent, value in zip(assignment.fluents, assignment.values, strict=True)
            if value is not None
        ]
        self.view = View(dynamics.fact_words, facts, np.array(set_values, _SET_VALUE))
        self.names = (*map(spell, self._atoms), *map(str, self._assignments), *map(spell, fluents))
        self.low, self.high = np.zeros(len(self.names), np.float32), np.ones(len(self.names), np.float32)
        slots = slice(len(facts), len(facts) + len(task.slots))
        self.low[slots], self.high[slots] = -_LARGEST, _LARGEST
        np.minimum.at(self.low, self.view.set_values["position"], self.view.set_values["value"])
        np.maximum.at(self.high, self.view.set_values["position"], self.view.set_values["value"])

    def encode(self, state: State) -> bytes:
        """Pack a state. It may hold only what is reachable from the problem's initial state."""
        variables = dict.fromkeys(assignment.fluents for assignment in self._assignments)
        assignments = [Assignment(fluents, tuple(map(state.values.get, fluents))) for fluents in variables]
        atoms = state.atoms - self._fixed.atoms
        unreachable = [spell(a) for a in atoms if a not in self._atoms]
        unreachable += [str(s) for s in assignments if s not in self._assignments]
        if unreachable:
            raise SipsGymError(f"{min(unreachable)} cannot come true in {self._task.problem.source}")
        bits = np.zeros(WORD_BITS * self._dynamics.fact_words, np.bool_)
        bits[[self._atoms[a] for a in atoms] + [self._assignments[s] for s in assignments]] = True
        numbers = np.array([state.values.get(fluent, math.nan) for fluent in self._task.slots]) + 0.0
        row = unpack(np.packbits(bits, bitorder="little").tobytes() + numbers.tobytes())
        if len(self._dynamics.comparisons) or len(self._dynamics.axioms):
            derive(self._dynamics, new_scratch(self._dynamics), row)
        return row.tobytes()

    def decode(self, state: bytes) -> State:
        """Unpack a state, including the static atoms and fluents."""
        bits = np.unpackbits(np.frombuffer(state, np.uint8), bitorder="little")
        facts = [self._task.facts[n] for n in np.flatnonzero(bits[: len(self._task.facts)])]
        numbers = np.frombuffer(state, np.float64)[self._dynamics.fact_words :].tolist()
        values = {f: v for f, v in zip(self._task.slots, numbers, strict=True) if not math.isnan(v)}
        for fact in facts:
            if isinstance(fact, Assignment):
                values |= {f: v for f, v in zip(fact.fluents, fact.values, strict=True) if v is not None}
        atoms = self._fixed.atoms.union(fact for fact in facts if isinstance(fact, tuple))
        return State(atoms, {**self._fixed.values, **values})

    def features(self, state: bytes) -> tuple[NDArray[np.bool_], Floats]:
        """Return the atoms and the fluents that can change."""
        vector = np.zeros(len(self.names), np.float32)
        write_vector(self.view, unpack(state), vector)
        return vector[: len(self._atoms)] > 0, vector[len(self.view.facts) :].astype(np.float64)


def unpack(state: bytes) -> Row:
    """Return a state's words, in a new array."""
    return np.frombuffer(bytearray(state), np.int64)
