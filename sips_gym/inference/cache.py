"""Action likelihoods and plan trees, kept from episode to episode.

Every entry is a function of its key and the observer's seed, so the posterior never depends on what is kept.
"""

import dataclasses
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.kind import Situation
from sips_gym.agents.model import AgentModel
from sips_gym.jit import kernel
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, World

LEAST_LIKELIHOOD = 1e-30
"""Of a step that a kind would never take, so that a posterior is left even if every kind is wrong."""

SMALLEST_PROBABILITY = 1e-300
"""A floor that keeps a logarithm finite."""


class Choice(NamedTuple):
    """An observed step, as the agent model sees it.

    Attributes:
        action: WAIT if the observed action does not apply.
        edge: The place of the observed outcome among the state's edges, or -1 if it has none.
        branching: How many actions there were to choose from.
        going_on: For each goal, the probability of taking a step at all. It is 1 unless the goal holds.
        unplanned: The step's probability for an agent that acts without a plan, by kind and goal.
    """

    action: int
    edge: int
    branching: int
    going_on: Floats
    unplanned: Floats


class LikelihoodCache:
    """Memoises action likelihoods and plan trees, in a workspace that the filters of one world share.

    Attributes:
        states_visited: How many states were generated for this filter.
    """

    def __init__(self, world: World[Any], model: AgentModel, seed: int, cache_mb: float) -> None:
        self.world, self.model = world, model
        self._seed, self._cache_mb = seed, cache_mb
        self._workspace = Workspace.shared(world, cache_mb)
        self._model_token = self._workspace.token(model)
        self._planning_tokens = [self._workspace.token((planning, seed)) for planning in model.plannings]
        self.states_visited = 0
        with self.working() as workspace:
            model.check(workspace)
            if (start := world.listing_start(None)) is not None:  # Any wait comes now, not at the first step.
                for kind in model.kinds:
                    Situation.of(workspace, start).probabilities(kind)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.world, self.model, self._seed, self._cache_mb)

    @contextmanager
    def working(self) -> Iterator[Workspace]:
        """Take sole use of the workspace. The ids of states last until the block ends. Do not nest it."""
        with self._workspace.lock:
            self._workspace.trim()
            before = self._workspace.states_visited
            yield self._workspace
            self.states_visited += self._workspace.states_visited - before

    def choice(self, before: Any, action: int, after: Any) -> Choice:
        """Describe an observed step."""
        key = (self._model_token, before, action, after)
        if (choice := self._workspace.cache.get(key)) is None:
            with self.working() as workspace:
                choice = self._describe(Situation.of(workspace, before), action, after)
                workspace.remember(key, choice, 2 * choice.unplanned.nbytes)
        return choice

    def is_wait(self, state: Any, action: int) -> bool:
        """Tell whether an action is WAIT, or counts as it because it does not apply."""
        if (situation := self._workspace.cache.get((Situation, state))) is None:
            with self.working() as workspace:
                situation = Situation.of(workspace, state)
        return action == WAIT or action not in situation.actions

    def tree(self, kind: int, goal: int, state: Any, searches: int) -> Records:
        """Return the plan tree of some searches."""
        key = (self._planning_tokens[kind], kind, goal, state, searches)
        if (tree := self._workspace.cache.get(key)) is None:
            planning, content = self.model.plannings[kind], (self._seed, stable_hash(state), goal, kind)
            assert planning is not None
            seeds = [hash((*content, number)) % 2**63 for number in range(searches)]
            with self.working() as workspace:
                tree = planning.tree(workspace, state, goal, seeds)
                workspace.remember(key, tree, tree.nbytes)
        return tree

    def _describe(self, situation: Situation, action: int, after: Any) -> Choice:
        action = int(action) if action in situation.actions else WAIT
        state = situation.workspace.graph.state
        edges = [n for n, edge in enumerate(situation.edges) if edge[0] == action and state(edge[1]) == after]
        key = (LikelihoodCache, self._model_token)
        if (table := situation.cache.get(key)) is None:
            table = np.array([situation.probabilities(kind) for kind in self.model.kinds])
            situation.cache[key] = table
            situation.workspace.charge(table.nbytes)
        going_on, unplanned = self.model.going_on(situation, action), np.empty(table.shape[::2])
        _weigh(table, situation.actions.index(action), going_on, unplanned)
        return Choice(action, edges[0] if edges else -1, len(situation.actions), going_on, unplanned)


@kernel
def _weigh(probabilities: Floats, action: int, going_on: Floats, unplanned: Floats) -> None:
    """Fill `unplanned` from one action's `probabilities`, which have shape (kinds, actions, goals)."""
    for kind in range(len(unplanned)):
        for goal in range(len(going_on)):
            probability = max(probabilities[kind, action, goal], LEAST_LIKELIHOOD) * going_on[goal]
            unplanned[kind, goal] = max(probability, SMALLEST_PROBABILITY)


def stable_hash(value: Any) -> int:
    """Hash a state by its content. Unlike `hash`, this is the same in every process.

    >>> stable_hash(("key", frozenset({1, 2}))) == stable_hash(("key", frozenset({2.0, 1})))
    True
    """
    if isinstance(value, bytes):
        return int.from_bytes(hashlib.blake2b(value, digest_size=7).digest())
    if isinstance(value, tuple):
        return hash(tuple(map(stable_hash, value)))
    if isinstance(value, frozenset):
        return hash(frozenset(map(stable_hash, value)))
    if isinstance(value, Number | np.bool_):
        return hash(value)
    if isinstance(value, str | Enum | None):
        return stable_hash(str(value).encode())
    if dataclasses.is_dataclass(value):
        return stable_hash(tuple(getattr(value, f.name) for f in dataclasses.fields(value) if f.compare))
    return hash(value)
