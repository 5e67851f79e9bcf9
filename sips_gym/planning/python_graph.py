"""The state graph of a world that is written in Python."""

import math
from collections.abc import Hashable

from sips_gym.errors import SipsGymError
from sips_gym.planning.graph import Edge, HeuristicTable, StateGraph
from sips_gym.planning.store import EDGES, NEEDS_PYTHON, STATES

_BYTES_PER_PYTHON_STATE = 300  # a small tuple, and its entries in a list and a dictionary
_BYTES_PER_PYTHON_EDGE = 130  # a tuple of four numbers, and its entry in a list


class PythonGraph(StateGraph):
    """A graph that calls the world's methods for each new state. Kernels return to Python for that."""

    def clear(self) -> None:
        super().clear()
        self._states: list[Hashable] = []
        self._ids: dict[Hashable, int] = {}
        self._edges: dict[int, list[Edge]] = {}  # a copy, since the store is slow to read from Python

    @property
    def nbytes(self) -> int:
        return (
            super().nbytes
            + _BYTES_PER_PYTHON_STATE * len(self._states)
            + _BYTES_PER_PYTHON_EDGE * self.num_edges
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
        edges = self._new_edges(state)
        first = self.num_edges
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

    def look_ahead(self, index: int, table: HeuristicTable) -> None:
        self.serve(NEEDS_PYTHON, index, table)

    def _new_edges(self, state: Hashable) -> list[Edge]:
        """Return a state's edges, grouped by action, with one for each distinct outcome."""
        edges, certain_actions = [], set()
        for action, successor, cost, probability in self.world.transitions(state):
            if not (action >= 0 and 0 <= cost < math.inf and probability >= 0):
                raise SipsGymError(f"action {action} from {state!r:.60} {_fault(action, cost, probability)}")
            if probability:
                edges.append((int(action), self.index(successor), float(cost), float(probability)))
            if probability == 1:
                certain_actions.add(action)
        return edges if len(certain_actions) == len(edges) else _merged(edges, state)


def _fault(action: int, cost: float, probability: float) -> str:
    """Say what is wrong with a transition, as the end of a sentence."""
    for name, value in {"id": action, "cost": cost, "probability": probability}.items():
        if value < 0:
            return f"has a negative {name}, {value}"
        if not math.isfinite(value):
            return f"has the {name} {value}, which is not a finite number"
    raise AssertionError("the transition is valid")


def _merged(edges: list[Edge], state: Hashable) -> list[Edge]:
    """Group a state's edges by action, and merge the outcomes that lead to one state."""
    by_action: dict[int, dict[int, tuple[float, float]]] = {}
    for action, target, cost, probability in edges:
        outcomes = by_action.setdefault(action, {})
        total, weighted_cost = outcomes.get(target, (0.0, 0.0))
        outcomes[target] = (total + probability, weighted_cost + probability * cost)
    merged = []
    for action, outcomes in by_action.items():
        total = 0.0
        for target, (probability, weighted_cost) in outcomes.items():
            merged.append((action, target, weighted_cost / probability, probability))
            total += probability
        if abs(total - 1) > 1e-6:
            raise SipsGymError(
                f"the probabilities of action {action} from {state!r:.60} sum to {total:.9g}, not 1"
            )
    return merged
