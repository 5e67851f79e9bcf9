"""What makes a kind of agent, and what it is shown when it must choose."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.graph import Heuristic, Table
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, Floats

_IDLE_NEED = 0.01  # what every action is needed, for the steps that only get something out of the way


@runtime_checkable
class Kind(Protocol):
    """A way of choosing actions. Observers invert it, and agents can be sampled from it.

    A kind must not change once it is in use. It may also set `has_goal = False`, if it ignores its goal.
    """

    def action_probabilities(self, situation: Situation) -> Floats:
        """Return the probability of each of `situation.actions` under each goal: shape (actions, goals)."""


class Situation:
    """A state in which an agent must choose.

    Attributes:
        world: The model of the env.
        state: The state.
        actions: WAIT, and then the actions that apply.
    """

    def __init__(self, workspace: Workspace, state: Any) -> None:
        self.world, self.state = workspace.world, state
        self.workspace = workspace
        self.index = workspace.graph.index(state)
        self.edges = workspace.graph.edges(self.index)
        self.actions = [WAIT, *dict.fromkeys(edge[0] for edge in self.edges)]

    def estimates(self, heuristic: Heuristic = "default") -> Floats:
        """Return the expected cost of taking each action and going on to each goal: (actions, goals).

        A wait costs 1, unless the goal holds. An action that may lead to a dead end costs infinity.
        """
        graph, table = self.workspace.graph, self.workspace.graph.table(heuristic)
        costs = np.zeros((len(self.actions), len(self.world.goal_names)))
        costs[0] = graph.estimates(self.state, table) + ~graph.store.at_goal[self.index]
        for action, target, cost, probability in self.edges:
            step = 1.0 if table.arrays.method.unit_costs else cost
            costs[self.actions.index(action)] += probability * (step + table.arrays.values[target])
        return costs

    def relevance(self, table: Table) -> Floats:
        """Return the log of how much each goal needs each edge, with shape (edges, goals)."""
        key = (table, self.index)
        if key not in self.workspace.notes:
            found = np.log1p(self.workspace.graph.needs(self.index, table) / _IDLE_NEED)
            self.workspace.note(key, found, found.nbytes)
        return self.workspace.notes[key]  # type: ignore[no-any-return]

    def probabilities(self, kind: Kind) -> Floats:
        """Return a kind's `action_probabilities`, which are worked out once. Do not write to them."""
        key = (id(kind), self.index)
        if key not in self.workspace.notes:
            found = self._checked(kind, kind.action_probabilities(self))
            self.workspace.note(key, (found, kind), found.nbytes)  # While the kind lives, its id is its own.
        return self.workspace.notes[key][0]  # type: ignore[no-any-return]

    def _checked(self, kind: Kind, probabilities: Any) -> Floats:
        found = np.asarray(probabilities, np.float64)
        shape = (len(self.actions), len(self.world.goal_names))
        if found.shape != shape:
            problem = f"has shape {found.shape}, not (actions, goals), which is {shape}"
        elif not _is_distribution(found):
            problem = f"must be 0 or more and sum to 1 for each goal, but is {found.tolist()!r:.80}"
        else:
            return found
        raise SipsGymError(
            f"in state {self.state!r:.60}, {type(kind).__name__}.action_probabilities {problem}"
        )


def _is_distribution(columns: Floats) -> bool:
    return bool(columns.min() >= 0 and np.abs(columns.sum(axis=0) - 1).max() < 1e-6)


def table_of(workspace: Workspace, kind: Kind) -> Table:
    """Return the estimates that guide a kind: those of its `heuristic`, or else the world's own."""
    return workspace.graph.table(getattr(kind, "heuristic", "default"), getattr(kind, "action_costs", False))


def check_heuristic(heuristic: Heuristic) -> None:
    """Raise unless a kind's setting has the form of a heuristic."""
    names = heuristic if isinstance(heuristic, tuple) else (heuristic,)
    if not callable(heuristic) and not (names and all(isinstance(name, str) for name in names)):
        raise SipsGymError(f"a heuristic is a name, a tuple of names or a function, not {heuristic!r}")
