"""The state graph: it gives each state an id, and caches its successors and heuristic estimates."""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.jit.direct import direct_by_case
from sips_gym.planning import store
from sips_gym.planning.arrays import Floats, grown
from sips_gym.planning.compiled.heuristics import IN_PYTHON, Method
from sips_gym.planning.compiled.task import CompiledTask
from sips_gym.planning.store import (
    EDGES,
    NEEDS_EDGES,
    NEEDS_STATES,
    READY,
    STATES,
    Estimates,
    Store,
)

Heuristic: TypeAlias = str | tuple[str, ...] | Callable[[Any, int], float]
"""A name; several names, of which the first that the world offers is used; or `f(state, goal)`."""

Edge: TypeAlias = tuple[int, int, float, float]
"""One outcome of an action: the action, the successor's id, the cost and the probability."""

_INITIAL_STATES, _INITIAL_EDGES = 256, 1024  # The arrays start small, since many graphs stay so.
_is_not_negative = partial(operator.le, 0.0)  # which NaN fails too
_look_ahead_directly = direct_by_case(store.look_ahead)


class Transition(NamedTuple):
    """One outcome of an action. The probabilities of an action's outcomes sum to 1."""

    action: int
    state: Any
    cost: float = 1.0
    probability: float = 1.0


class StateSpace(Protocol):
    """The part of a `World` that a graph reads. `World` documents each member."""

    goal_names: Sequence[str]
    has_optional_costs: bool

    def transitions(self, state: Any) -> Iterable[Transition]: ...
    def is_goal(self, state: Any, goal: int) -> bool: ...
    def heuristics(self) -> Mapping[str, Callable[[Any], Sequence[float] | Floats]]: ...
    def action_needs(self, state: Any) -> Mapping[int, Sequence[float]] | None: ...
    def listing_start(self, state: Any) -> Any: ...
    def new_state_graph(self) -> StateGraph: ...


def has_unit_costs(world: StateSpace, action_costs: bool) -> bool:
    """Tell whether every action costs 1 to an agent with this `action_costs` setting."""
    return world.has_optional_costs and not action_costs


class HeuristicTable:
    """One heuristic's estimates for the states of a graph.

    Attributes:
        arrays: The estimates, as kernels take them. They are replaced whenever the graph grows.
        in_python: Estimates every goal from a state, if the heuristic is not compiled.
    """

    def __init__(self, arrays: Estimates, in_python: Callable[[Any], Sequence[float] | Floats]) -> None:
        self.arrays = arrays
        self.in_python = in_python


class StateGraph(ABC):
    """The states that have been generated so far. Ids last until `clear`, so keep states, not ids.

    Attributes:
        store: The graph's arrays. They are replaced whenever the graph grows.
        compiled: The compiled task, or None if the world is written in Python.
        knows_relevance: Whether the world can say how relevant each action is to each goal.
        listing_batch: How many states to expand between checks of the limits, when listing all of them.
        quickly_listed: How many states can be listed without a long wait.
    """

    compiled: CompiledTask | None = None
    listing_batch = 1
    quickly_listed = 3000

    def __init__(self, world: StateSpace, *, knows_relevance: bool, words: int = 0) -> None:
        if not len(getattr(world, "goal_names", ())):
            raise SipsGymError(f"{type(world).__name__} has no goal_names, so there is nothing to infer")
        self.world = world
        self.knows_relevance = knows_relevance
        self._words = words
        self._tables: dict[Hashable, HeuristicTable] = {}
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
    def num_edges(self) -> int:
        """The number of edges."""
        return self.store.sizes.item(EDGES)

    @property
    def nbytes(self) -> int:
        """The memory in use. For states that are Python objects, it is an estimate."""
        return self._array_bytes

    def clear(self) -> None:
        """Forget every state."""
        goals = len(self.world.goal_names)
        self.store = Store(
            sizes=np.zeros(2, np.int64),
            nodes=np.zeros(_INITIAL_STATES, store.NODE),
            edges=np.zeros(_INITIAL_EDGES, store.EDGE),
            at_goal=np.zeros((_INITIAL_STATES, goals), np.bool_),
            rows=np.zeros((_INITIAL_STATES, self._words), np.int64),
            buckets=np.full(2 * _INITIAL_STATES if self._words else 0, -1, np.int32),
        )
        for table in self._tables.values():
            table.arrays = self._empty_estimates(table.arrays.method)
        self._set_store(self.store)

    def table(self, heuristic: Heuristic, action_costs: bool = False) -> HeuristicTable:
        """Return a heuristic's table. If the world's costs are optional, they count with `action_costs`."""
        unit_costs = has_unit_costs(self.world, action_costs)
        if (heuristic, unit_costs) not in self._tables:
            if callable(heuristic):
                in_python = partial(_each_goal, heuristic, len(self.world.goal_names))
                table = HeuristicTable(self._empty_estimates(Method(IN_PYTHON, unit_costs)), in_python)
            elif (name := self._first_offered(heuristic)) != heuristic:
                table = self.table(name, action_costs)
            else:
                method, named = self._heuristic_named(name, unit_costs)
                table = HeuristicTable(self._empty_estimates(method), named)
            self._tables[heuristic, unit_costs] = table
            self._set_store(self.store)
        return self._tables[heuristic, unit_costs]

    def relevance(self, index: int, table: HeuristicTable) -> Floats | None:
        """Return the probability that each goal needs an effect of each edge of a state: (edges, goals)."""
        needs = self.world.action_needs(self.state(index))
        if needs is None:
            return None
        nothing = [0.0] * len(self.world.goal_names)
        rows = [needs.get(edge[0], nothing) for edge in self.edges(index)]
        for row in rows:
            if len(row) != len(nothing) or not all(map(_is_not_negative, row)):
                raise SipsGymError(f"action_needs must give a probability for each goal, not {row!r:.80}")
        return np.array(rows, np.float64).reshape(len(rows), len(nothing))

    def narrowed_to(self, goal: int) -> StateSpace | None:
        """Return the world restricted to one goal, if that makes its heuristic cheaper to evaluate."""
        return None

    def expand_range(self, first: int, end: int) -> None:
        """Expand the states with ids from `first` up to, but not including, `end`."""
        for index in range(first, end):
            self.expand(index)

    @abstractmethod
    def expand(self, index: int) -> None:
        """Add a state's edges and goal tests to the graph, unless they are there."""

    def look_ahead(self, index: int, table: HeuristicTable) -> None:
        """Expand a state, and estimate it and its successors."""
        look_ahead = _look_ahead_directly[self.compiled is None]
        while (request := look_ahead(self.store, self.compiled, table.arrays, index)) != READY:
            self.serve(request, index, table)

    def edges(self, index: int) -> list[Edge]:
        """Return the edges from a state. Do not change the list."""
        self.expand(index)
        _, first, end = self.store.nodes[index].item()
        return self.store.edges[first:end].tolist()  # type: ignore[no-any-return]

    def transitions(self, state: Any) -> list[Transition]:
        """Return the edges from a state, with states in place of their ids."""
        edges = self.edges(self.index(state))
        return [Transition(action, self.state(target), cost, p) for action, target, cost, p in edges]

    def outcomes(self, state: Any, action: int) -> list[Transition]:
        """Return the distinct outcomes of an action: none if it does not apply."""
        edges = self.edges(self.index(state))
        return [Transition(a, self.state(target), cost, p) for a, target, cost, p in edges if a == action]

    def estimates(self, state: Any, table: HeuristicTable) -> Floats:
        """Return a heuristic's estimate for each goal."""
        index = self.index(state)
        self.look_ahead(index, table)
        return np.array(table.arrays.values[index], np.float64)

    def serve(self, request: int, index: int, table: HeuristicTable | None) -> None:
        """Do what a kernel has asked for: grow an array, or expand and estimate a state in Python."""
        if request == NEEDS_STATES:
            self._grow_states()
        elif request == NEEDS_EDGES:
            self._grow_edges()
        elif request != READY and table is not None:
            targets = [index, *(edge[1] for edge in self.edges(index))]
            values = table.arrays.values
            for target in targets:
                if math.isnan(values.item(target, 0)):
                    values[target] = checked_estimates(table.in_python(self.state(target)), values.shape[1])

    def _first_offered(self, names: str | tuple[str, ...]) -> str:
        choices = (names,) if isinstance(names, str) else names
        for name in choices:
            if self._offers(name):
                return name
        raise unknown_name("heuristic for this world:", choices[0], self.world.heuristics())

    def _offers(self, name: str) -> bool:
        return name in self.world.heuristics()

    def _heuristic_named(
        self, name: str, unit_costs: bool
    ) -> tuple[Method, Callable[[Any], Sequence[float] | Floats]]:
        return Method(IN_PYTHON, unit_costs), self.world.heuristics()[name]

    def _empty_estimates(self, method: Method) -> Estimates:
        return Estimates(method, np.full(self.store.at_goal.shape, np.nan, np.float32))

    def _grow_edges(self) -> None:
        self._set_store(self.store._replace(edges=grown(self.store.edges, 2 * len(self.store.edges))))

    def _grow_states(self) -> None:
        old, size = self.store, 2 * len(self.store.nodes)
        for table in set(self._tables.values()):
            table.arrays = table.arrays._replace(values=grown(table.arrays.values, size, np.nan))
        nodes, at_goal, rows = (grown(array, size) for array in (old.nodes, old.at_goal, old.rows))
        buckets = np.full(2 * len(old.buckets), -1, np.int32)
        self._set_store(old._replace(nodes=nodes, at_goal=at_goal, rows=rows, buckets=buckets))

    def _set_store(self, new: Store) -> None:
        self.store = new
        self._array_bytes = sum(array.nbytes for array in new)
        self._array_bytes += sum(table.arrays.values.nbytes for table in set(self._tables.values()))


def checked_estimates(estimates: Any, goals: int) -> list[float]:
    """Return a copy of what a heuristic gave for a state, or raise unless it is a cost for each goal."""
    listed = estimates.tolist() if isinstance(estimates, np.ndarray) else estimates
    try:
        if len(listed) == goals and all(map(_is_not_negative, listed)):
            return list(listed)
    except (TypeError, ValueError):  # It is no list, or holds something other than a number.
        pass
    raise SipsGymError(f"a heuristic must give 0 or more for each of {goals} goals, but gave {listed!r:.80}")


def _each_goal(heuristic: Callable[[Any, int], float], goals: int, state: Any) -> list[float]:
    return [heuristic(state, goal) for goal in range(goals)]
