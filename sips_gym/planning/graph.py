"""The state graph: each state of a World gets an id, and its successors and estimates are kept."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.planning import store
from sips_gym.planning.arrays import grown
from sips_gym.planning.compiled.heuristics import IN_PYTHON, Method
from sips_gym.planning.compiled.model import Model
from sips_gym.planning.store import (
    EDGES,
    NEEDS_EDGES,
    NEEDS_PYTHON,
    NEEDS_STATES,
    READY,
    STATES,
    Estimates,
    Store,
)
from sips_gym.planning.world import Floats, Transition, World

if TYPE_CHECKING:
    from sips_gym.planning.compiled.astar import OptimalSearch

Heuristic: TypeAlias = str | tuple[str, ...] | Callable[[Any, int], float]
"""A name; several names, of which the first that the world offers is used; or `f(state, goal)`."""

Edge: TypeAlias = tuple[int, int, float, float]
"""An action, the id that it may lead to, its cost and the probability of that."""

_FIRST_STATES, _FIRST_EDGES = 256, 1024
_BYTES_PER_PYTHON_STATE = 300  # a small tuple, and its entries in a list and a dictionary
_BYTES_PER_PYTHON_EDGE = 130


class Table:
    """One heuristic's estimates for a graph. `arrays` is replaced whenever the graph grows."""

    def __init__(self, arrays: Estimates, in_python: Callable[[Any], Sequence[float] | Floats]) -> None:
        self.arrays = arrays
        self.in_python = in_python


class StateGraph(ABC):
    """The part of a world that has been looked at. Ids last until `clear`, so keep states, not ids.

    Attributes:
        store: The arrays. They are replaced whenever the graph grows.
        model: The compiled task, or None if the world is written in Python.
        listing_batch: How many states are worth expanding between two looks at a limit.
        quickly_listed: How many states can be listed without a long wait.
    """

    model: Model | None = None
    listing_batch = 1
    quickly_listed = 3000

    def __init__(self, world: World[Any], words: int = 0) -> None:
        if not len(getattr(world, "goal_names", ())):
            raise SipsGymError(f"{type(world).__name__} has no goal_names, so there is nothing to infer")
        self.world = world
        self._words = words
        self._tables: dict[Hashable, Table] = {}
        self.clear()

    @abstractmethod
    def index(self, state: Any) -> int:
        """Return a state's id, adding the state if it is new."""

    @abstractmethod
    def state(self, index: int) -> Any:
        """Return the state with an id."""

    @property
    def size(self) -> int:
        """The number of states."""
        return self.store.sizes.item(STATES)

    @property
    def nbytes(self) -> int:
        """The memory taken, with an estimate for states that are Python objects."""
        return self._array_bytes

    def clear(self) -> None:
        """Forget every state."""
        goals = len(self.world.goal_names)
        self.store = Store(
            sizes=np.zeros(2, np.int64),
            nodes=np.zeros(_FIRST_STATES, store.NODE),
            edges=np.zeros(_FIRST_EDGES, store.EDGE),
            at_goal=np.zeros((_FIRST_STATES, goals), np.bool_),
            rows=np.zeros((_FIRST_STATES, self._words), np.int64),
            buckets=np.full(2 * _FIRST_STATES if self._words else 0, -1, np.int32),
        )
        for table in self._tables.values():
            table.arrays = self._unknown(table.arrays.method)
        self._replace(self.store)

    def table(self, heuristic: Heuristic, action_costs: bool = False) -> Table:
        """Return the table of a heuristic. A world's optional costs count only with `action_costs`."""
        unit_costs = self.world.has_optional_costs and not action_costs
        if (heuristic, unit_costs) not in self._tables:
            if callable(heuristic):
                in_python = partial(_each_goal, heuristic, len(self.world.goal_names))
                table = Table(self._unknown(Method(IN_PYTHON, unit_costs)), in_python)
            elif (name := self._choose(heuristic)) != heuristic:
                table = self.table(name, action_costs)
            else:
                method, named = self._named(name, unit_costs)
                table = Table(self._unknown(method), named)
            self._tables[heuristic, unit_costs] = table
            self._replace(self.store)
        return self._tables[heuristic, unit_costs]

    @property
    def knows_needs(self) -> bool:
        """Whether the world can say what each goal needs."""
        return type(self.world).action_needs is not World.action_needs

    def needs(self, index: int, table: Table) -> Floats | None:
        """Return how likely each goal is to need what each edge of a state brings about: (edges, goals)."""
        needs = self.world.action_needs(self.state(index))
        if needs is None:
            return None
        nothing = [0.0] * len(self.world.goal_names)
        rows = [needs.get(edge[0], nothing) for edge in self.edges(index)]
        return np.array(rows, np.float64).reshape(len(rows), len(nothing))

    def narrowed_to(self, goal: int) -> World[Any] | None:
        """Return the world with one goal alone, if its states would be cheaper to estimate that way."""
        return None

    def optimal_search(self, unit_costs: bool) -> OptimalSearch | None:
        """Return a search that can prove a plan the cheapest, if the world has an admissible heuristic."""
        return None

    def expand_range(self, first: int, end: int) -> None:
        """Expand the states with these ids."""
        for index in range(first, end):
            self.expand(index)

    @abstractmethod
    def expand(self, index: int) -> None:
        """Add a state's edges and goal tests."""

    def look_ahead(self, index: int, table: Table) -> None:
        """Expand a state, and estimate it and its successors."""
        while (request := store.look_ahead(self.store, self.model, table.arrays, index)) != READY:
            self.serve(request, index, table)

    def edges(self, index: int) -> list[Edge]:
        """Return the edges from a state. Do not change the list."""
        self.expand(index)
        _, first, end = self.store.nodes[index].item()
        return self.store.edges[first:end].tolist()  # type: ignore[no-any-return]

    def outcomes(self, state: Any, action: int) -> list[Transition]:
        """Return the distinct outcomes of an action: none if it does not apply."""
        edges = self.edges(self.index(state))
        return [Transition(a, self.state(target), cost, p) for a, target, cost, p in edges if a == action]

    def estimates(self, state: Any, table: Table) -> Floats:
        """Return a heuristic's estimate for each goal."""
        index = self.index(state)
        self.look_ahead(index, table)
        return np.array(table.arrays.values[index], np.float64)

    def serve(self, request: int, index: int, table: Table | None) -> None:
        """Meet a kernel's request about a state."""
        if request == NEEDS_STATES:
            self._grow_states()
        elif request == NEEDS_EDGES:
            self._grow_edges()
        elif request != READY and table is not None:
            targets = [index, *(edge[1] for edge in self.edges(index))]
            values = table.arrays.values
            for target in targets:
                if math.isnan(values.item(target, 0)):
                    values[target] = table.in_python(self.state(target))
                    if not all(value >= 0 for value in values[target].tolist()):
                        raise SipsGymError(f"a heuristic must give 0 or more, but gave {values[target]}")

    def _choose(self, names: str | tuple[str, ...]) -> str:
        choices = (names,) if isinstance(names, str) else names
        for name in choices:
            if self._offers(name):
                return name
        raise unknown_name("heuristic for this world:", choices[0], self.world.heuristics())

    def _offers(self, name: str) -> bool:
        return name in self.world.heuristics()

    def _named(self, name: str, unit_costs: bool) -> tuple[Method, Callable[[Any], Sequence[float] | Floats]]:
        return Method(IN_PYTHON, unit_costs), self.world.heuristics()[name]

    def _unknown(self, method: Method) -> Estimates:
        return Estimates(method, np.full(self.store.at_goal.shape, np.nan, np.float32))

    def _grow_edges(self) -> None:
        self._replace(self.store._replace(edges=grown(self.store.edges, 2 * len(self.store.edges))))

    def _grow_states(self) -> None:
        old, size = self.store, 2 * len(self.store.nodes)
        for table in set(self._tables.values()):
            table.arrays = table.arrays._replace(values=grown(table.arrays.values, size, np.nan))
        nodes, at_goal, rows = (grown(array, size) for array in (old.nodes, old.at_goal, old.rows))
        buckets = np.full(2 * len(old.buckets), -1, np.int32)
        self._replace(old._replace(nodes=nodes, at_goal=at_goal, rows=rows, buckets=buckets))

    def _replace(self, new: Store) -> None:
        self.store = new
        self._array_bytes = sum(array.nbytes for array in new)
        self._array_bytes += sum(table.arrays.values.nbytes for table in set(self._tables.values()))


class PythonGraph(StateGraph):
    """The graph of a world that is written in Python, which kernels ask about each new state."""

    def clear(self) -> None:
        super().clear()
        self._states: list[Hashable] = []
        self._ids: dict[Hashable, int] = {}
        self._edges: dict[int, list[Edge]] = {}  # as in the store, where they are slow to read from Python

    @property
    def nbytes(self) -> int:
        return (
            super().nbytes
            + _BYTES_PER_PYTHON_STATE * len(self._states)
            + _BYTES_PER_PYTHON_EDGE * self.store.sizes.item(EDGES)
        )

    def index(self, state: Hashable) -> int:
        try:
            index = self._ids.setdefault(state, len(self._states))
        except TypeError as error:
            raise SipsGymError(f"states must be hashable, like tuples, but got {state!r:.60}") from error
        if index == len(self._states):
            self._states.append(state)
            self.store.sizes[STATES] = index + 1
            if index == len(self.store.nodes):
                self._grow_states()
        return index

    def state(self, index: int) -> Hashable:
        return self._states[index]

    def expand(self, index: int) -> None:
        if index in self._edges:
            return
        state, is_goal = self._states[index], self.world.is_goal
        edges = self._merged(state)
        first = self.store.sizes.item(EDGES)
        end = first + len(edges)
        while end >= len(self.store.edges):
            self._grow_edges()
        self.store.edges[first:end] = edges
        self.store.at_goal[index] = [is_goal(state, goal) for goal in range(len(self.world.goal_names))]
        self.store.sizes[EDGES], self.store.nodes[index] = end, (True, first, end)
        self._edges[index] = edges

    def edges(self, index: int) -> list[Edge]:
        self.expand(index)
        return self._edges[index]

    def look_ahead(self, index: int, table: Table) -> None:
        self.serve(NEEDS_PYTHON, index, table)

    def _merged(self, state: Hashable) -> list[Edge]:
        """Return a state's edges, grouped by action, with outcomes that lead to one state merged."""
        by_action: dict[int, dict[int, tuple[float, float]]] = {}
        for action, successor, cost, probability in self.world.transitions(state):
            if not (action >= 0 and 0 <= cost < math.inf and probability >= 0):
                raise SipsGymError(
                    f"action {action} from {state!r:.60} has a negative id, cost or probability"
                )
            if probability:
                outcomes, target = by_action.setdefault(action, {}), self.index(successor)
                total, spent = outcomes.get(target, (0.0, 0.0))
                outcomes[target] = (total + probability, spent + probability * cost)
        edges = []
        for action, outcomes in by_action.items():
            total = 0.0
            for target, (probability, spent) in outcomes.items():
                edges.append((int(action), target, spent / probability, float(probability)))
                total += probability
            if abs(total - 1) > 1e-6:
                raise SipsGymError(
                    f"the probabilities of action {action} from {state!r:.60} sum to {total:g}, not 1"
                )
        return edges


def _each_goal(heuristic: Callable[[Any, int], float], goals: int, state: Any) -> list[float]:
    return [heuristic(state, goal) for goal in range(goals)]
