"""What the collapsed filter keeps from episode to episode.

Every entry is a function of its key and the observer's seed, so the posterior never depends on what is kept.
"""

import dataclasses
import hashlib
from enum import Enum
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.actions import choices
from sips_gym.agents.behaviour import Behaviour, Mind
from sips_gym.agents.model import BoundedPlanner
from sips_gym.agents.plan_trees import grow_tree
from sips_gym.planning.arrays import Records
from sips_gym.planning.world import WAIT, Floats

_ENTRY_BYTES = 500  # the key, the table's slot and the objects around an array


class Step(NamedTuple):
    """An observed step, as the agent model sees it.

    Attributes:
        action: WAIT if the observed action does not apply.
        edge: The place of the observed outcome among the state's edges, or -1 if it has none.
        branching: How many choices there were.
        unplanned: The action's probability for an agent that acts without a plan, by kind and goal.
    """

    action: int
    edge: int
    branching: int
    unplanned: Floats


class Memory:
    """Steps and plan trees, by content."""

    def __init__(self, behaviour: Behaviour, seed: int) -> None:
        self._behaviour = behaviour
        self._seed = seed
        self._steps: dict[tuple[Any, int, Any], Step] = {}
        self._trees: dict[tuple[Mind, Any, int], tuple[Records, float]] = {}
        self._bytes = 0

    def searches_per_effort(self) -> Floats:
        """Return, for each kind, how many searches a unit of effort buys at a branching factor of 1."""
        budgets = [
            kind.mean_budget + 1 if isinstance(kind, BoundedPlanner) else np.inf
            for kind in self._behaviour.model.kinds
        ]
        return np.array([1 / (budget * self._behaviour.world.state_cost) for budget in budgets])

    def step(self, before: Any, action: int, after: Any) -> Step:
        """Describe an observed step."""
        if (step := self._steps.get((before, action, after))) is None:
            self._trim()
            step = self._steps[before, action, after] = self._describe(before, action, after)
            self._bytes += step.unplanned.nbytes + _ENTRY_BYTES
        return step

    def tree(self, mind: Mind, state: Any, searches: int) -> tuple[Records, float]:
        """Return the plan tree of some searches, and the weight of the empty plan in it."""
        if (entry := self._trees.get((mind, state, searches))) is None:
            self._trim()
            key = (self._seed, fingerprint(state), mind.goal, mind.kind)
            seeds = [hash((*key, number)) % 2**63 for number in range(searches)]
            tree = grow_tree(self._behaviour, mind, state, seeds)
            entry = self._trees[mind, state, searches] = tree, float(tree["ending"][0])
            self._bytes += tree.nbytes + _ENTRY_BYTES
        return entry

    def _describe(self, before: Any, action: int, after: Any) -> Step:
        graph = self._behaviour.graph
        index = graph.index(before)
        actions = choices(graph, index)
        action = int(action) if action in actions else WAIT
        outcomes, outcome = [edge[:2] for edge in graph.edges(index)], (action, graph.index(after))
        choice, kinds = actions.index(action), range(len(self._behaviour.tables))
        unplanned = np.array([self._behaviour.choice_probabilities(kind, index)[choice] for kind in kinds])
        return Step(action, outcomes.index(outcome) if outcome in outcomes else -1, len(actions), unplanned)

    def _trim(self) -> None:
        if self._behaviour.trim(self._bytes):
            self._steps.clear()
            self._trees.clear()
            self._bytes = 0


def fingerprint(value: Any) -> int:
    """Hash a state by its content. Unlike `hash`, this is the same in every process.

    >>> fingerprint(("key", frozenset({1, 2}))) == fingerprint(("key", frozenset({2.0, 1})))
    True
    """
    if isinstance(value, bytes):
        return int.from_bytes(hashlib.blake2b(value, digest_size=7).digest())
    if isinstance(value, tuple):
        return hash(tuple(map(fingerprint, value)))
    if isinstance(value, frozenset):
        return hash(frozenset(map(fingerprint, value)))
    if isinstance(value, Number | np.bool_):
        return hash(value)
    if isinstance(value, str | Enum | None):
        return fingerprint(str(value).encode())
    if dataclasses.is_dataclass(value):
        return fingerprint(tuple(getattr(value, f.name) for f in dataclasses.fields(value) if f.compare))
    return hash(value)
