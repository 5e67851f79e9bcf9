"""The protocol for a kind of agent, and the `Situation` from which it computes action probabilities."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from sips_gym.errors import SipsGymError
from sips_gym.jit import kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import SUM_TOLERANCE, Floats, Records, numbers
from sips_gym.planning.graph import Heuristic, HeuristicTable
from sips_gym.planning.store import EDGE
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT

_BASE_RELEVANCE = 0.01  # added for every action, since the relaxation misses steps that only clear the way
_BYTES_PER_EDGE = 300  # in a situation's lists
_NO_RELEVANCE = np.zeros((0, 0))

_Result = TypeVar("_Result")


@runtime_checkable
class Kind(Protocol):
    """A way of choosing actions. Observers invert it, and agents can be sampled from it.

    A kind must not change once it is in use. It may also set `has_goal = False`, if it ignores its goal.
    """

    def action_probabilities(self, situation: Situation) -> Floats:
        """Return the probability of each of `situation.actions` under each goal: shape (actions, goals)."""


class Situation:
    """A state in which an agent must choose an action.

    Attributes:
        world: The model of the env.
        state: The state.
        actions: WAIT, and then the actions that apply.
        at_goal: Whether each goal holds.
        cache: Results that are kept for as long as the situation is. `notes` is another name for it.
    """

    def __init__(self, workspace: Workspace, state: Any) -> None:
        self.world, self.state = workspace.world, state
        self.workspace = workspace
        self.index = workspace.graph.index(state)
        self.edges = workspace.graph.edges(self.index)
        self.actions = [WAIT, *dict.fromkeys([edge[0] for edge in self.edges])]
        self.at_goal: NDArray[np.bool_] = workspace.graph.store.at_goal[self.index].copy()
        self.ids = [self.index, *[edge[1] for edge in self.edges]]  # its own, then each edge's target
        # The edges as records for kernels, with each target given as an index into `ids`.
        self.outcomes = np.array([(a, row, c, p) for row, (a, _, c, p) in enumerate(self.edges, 1)], EDGE)
        self.cache: dict[Hashable, Any] = {}
        self.notes = self.cache

    @staticmethod
    def of(workspace: Workspace, state: Any) -> Situation:
        """Return a state's situation from a workspace's cache, adding it if it is new."""
        if (situation := workspace.cache.get((Situation, state))) is None:
            situation = Situation(weakref.proxy(workspace), state)  # A cycle would delay freeing it.
            workspace.remember((Situation, state), situation, _BYTES_PER_EDGE * len(situation.ids))
        return situation

    def estimates(self, heuristic: Heuristic = "default") -> Floats:
        """Return the expected cost of taking each action and going on to each goal: (actions, goals).

        A wait costs 1, unless the goal holds. An action that may lead to a dead end costs infinity.
        """
        after = self.outlook(heuristic, False)
        costs = np.zeros((len(self.actions), len(self.at_goal)))
        costs[0] = after[0] + ~self.at_goal
        for row, (action, _, cost, probability) in enumerate(self.edges, 1):
            step = 1.0 if self.world.has_optional_costs else cost
            costs[self.actions.index(action)] += probability * (step + after[row])
        return costs

    def probabilities(self, kind: Kind) -> Floats:
        """Return a kind's `action_probabilities`, checked and cached. Do not write to them."""
        if (entry := self.cache.get(id(kind))) is None:
            found = self._checked(kind, kind.action_probabilities(self))
            entry = self.cache[id(kind)] = found, kind  # While the kind lives, its id is its own.
            self.workspace.charge(2 * found.nbytes)  # twice, to cover the intermediate results
        return entry[0]

    def once(self, function: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """Return `function(self, *arguments)`, cached so that several kinds can share the result."""
        if (key := (function, arguments)) not in self.cache:
            self.cache[key] = function(self, *arguments)
        return self.cache[key]  # type: ignore[no-any-return]

    def outlook(self, heuristic: Heuristic, action_costs: bool) -> Floats:
        """Return a heuristic's estimates for the state and then each edge's target: (1 + edges, goals)."""
        return _outlook(self, self.workspace.graph.table(heuristic, action_costs))

    def bonuses(self, focus: float, heuristic: Heuristic, action_costs: bool) -> Floats:
        """Return a new (actions, goals) array of the logits that `focus` adds for relevant actions."""
        relevance = relevance_for(self, bool(focus), heuristic, action_costs)
        return focus * relevance if relevance.size else np.zeros((len(self.actions), len(self.at_goal)))

    def _checked(self, kind: Kind, probabilities: Any) -> Floats:
        """Return a copy, since a kind may fill the same array for the next situation."""
        shape = (len(self.actions), len(self.at_goal))
        if (given := numbers(probabilities)) is None:
            problem = f"must be an array of numbers, but is {probabilities!r:.80}"
        elif given.shape != shape:
            problem = f"has shape {given.shape}, not (actions, goals), which is {shape}"
        elif not _are_distributions(found := np.array(given, np.float64, order="C")):
            problem = f"must be 0 or more and sum to 1 for each goal, but is {found.tolist()!r:.80}"
        else:
            return found
        raise SipsGymError(
            f"in state {self.state!r:.60}, {type(kind).__name__}.action_probabilities {problem}"
        )


def shared_outlook(situation: Situation, heuristic: Heuristic, action_costs: bool) -> Floats:
    """Return `situation.outlook`, worked out once for all the names of one heuristic. Do not write to it."""
    return situation.once(_outlook, situation.workspace.graph.table(heuristic, action_costs))


def _outlook(situation: Situation, table: HeuristicTable) -> Floats:
    situation.workspace.graph.look_ahead(situation.index, table)
    return table.arrays.values.take(situation.ids, axis=0).astype(np.float64)


def relevance_for(situation: Situation, has_focus: bool, heuristic: Heuristic, action_costs: bool) -> Floats:
    """Return what `focus` multiplies, with shape (actions, goals). It is empty if there is nothing to add."""
    relevance = situation.once(_relevance, heuristic, action_costs) if has_focus else None
    return _NO_RELEVANCE if relevance is None else relevance


def _relevance(situation: Situation, heuristic: Heuristic, action_costs: bool) -> Floats | None:
    """Return each action's expected log relevance to each goal, or None if the world cannot give it."""
    graph = situation.workspace.graph
    if (by_edge := graph.relevance(situation.index, graph.table(heuristic, action_costs))) is None:
        return None
    relevance = np.zeros((len(situation.actions), by_edge.shape[1]))
    _average_logs(situation.outcomes, by_edge, relevance)
    return relevance


@direct
@kernel
def _average_logs(outcomes: Records, by_edge: Floats, relevance: Floats) -> None:
    action = 0
    for edge in range(len(outcomes)):
        action += edge == 0 or outcomes[edge].action != outcomes[edge - 1].action
        for goal in range(by_edge.shape[1]):
            log_relevance = math.log1p(by_edge[edge, goal] / _BASE_RELEVANCE)
            relevance[action, goal] += outcomes[edge].probability * log_relevance


@kernel
def _are_distributions(columns: Floats) -> bool:
    for goal in range(columns.shape[1]):
        total = 0.0
        for action in range(len(columns)):
            total += columns[action, goal] if columns[action, goal] >= 0 else math.inf
        if abs(total - 1) > SUM_TOLERANCE:
            return False
    return True


def table_of(workspace: Workspace, kind: Kind) -> HeuristicTable:
    """Return the table of a kind's `heuristic`, or of the world's default one if it has none."""
    return workspace.graph.table(getattr(kind, "heuristic", "default"), getattr(kind, "action_costs", False))


def check_heuristic(heuristic: Heuristic) -> None:
    """Raise unless a kind's setting has the form of a heuristic."""
    names = heuristic if isinstance(heuristic, tuple) else (heuristic,)
    if not callable(heuristic) and not (names and all(isinstance(name, str) for name in names)):
        raise SipsGymError(f"a heuristic is a name, a tuple of names or a function, not {heuristic!r}")
