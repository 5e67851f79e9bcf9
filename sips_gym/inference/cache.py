"""Action likelihoods and plan trees, kept from episode to episode.

Every entry is a function of its key and the observer's seed, so the posterior never depends on what is kept.
"""

import dataclasses
import hashlib
from contextlib import AbstractContextManager
from enum import Enum
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.kind import Situation
from sips_gym.agents.model import AgentModel, in_world, policy_table, sensor_for
from sips_gym.agents.value_actor import shared_costs
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, World

LEAST_LIKELIHOOD = 1e-30
"""Of a step that a kind would never take, so that a posterior is left even if every kind is wrong."""

SMALLEST_PROBABILITY = 1e-300
"""A floor that keeps a logarithm finite."""

_NO_COSTS = np.zeros(0)


class Choice(NamedTuple):
    """An observed step, as the agent model sees it.

    Attributes:
        action: WAIT if the observed action does not apply.
        edge: The place of the observed outcome among the state's edges, or -1 if it has none.
        going_on: For each goal, the probability of taking a step at all. It is 1 unless the goal holds.
        table: The `PolicyTable` of the state: shape (kinds, actions, goals).
        row: The action's place in it.
        costs: The cost to go to each goal before the step. It is empty unless some kind has a horizon.
    """

    action: int
    edge: int
    going_on: Floats
    table: Floats
    row: int
    costs: Floats


class LikelihoodCache:
    """Memoises action likelihoods and plan trees, in a workspace that the filters of one world share.

    Attributes:
        model: The population, as it is in this world.
        sensor: What keeps the agent's map of what it has seen, if any kind has one.
        states_visited: How many states were generated for this filter.
    """

    def __init__(self, world: World[Any], model: AgentModel, seed: int, cache_mb: float) -> None:
        model = in_world(model, world)
        self.world, self.model, self.sensor = world, model, sensor_for(model, world)
        self._table = policy_table(model)
        self._seed, self._cache_mb = seed, cache_mb
        self._workspace = Workspace.shared(world, cache_mb)
        token = self._workspace.token
        self._model_token = token(model)
        self._planning_tokens = [planning and token((planning, seed)) for planning in model.plannings]
        self.states_visited = 0
        with self.working() as workspace:
            model.check(workspace)
            if (start := world.listing_start(None)) is not None:  # Any wait comes now, not at the first step.
                self.probabilities(Situation.of(workspace, start), None)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.world, self.model, self._seed, self._cache_mb)

    def working(self) -> AbstractContextManager[Workspace]:
        """Take sole use of the workspace. The ids of states last until the block ends. Do not nest it."""
        return _Working(self, self._workspace)

    def choice(self, before: Any, action: int, after: Any, known: bytes | None) -> Choice:
        """Describe an observed step, given the agent's map."""
        if known is not None:  # With a map, the same step seldom comes again, so it is not kept.
            with self.working() as workspace:
                return self._describe(Situation.of(workspace, before), action, after, known)
        key = (self._model_token, before, action, after)
        if (choice := self._workspace.cache.get(key)) is None:
            with self.working() as workspace:
                choice = self._describe(Situation.of(workspace, before), action, after, None)
                workspace.remember(key, choice, choice.going_on.nbytes)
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

    def costs(self, state: Any) -> Floats:
        """Return what `Choice.costs` would be for a step from a state."""
        with self.working() as workspace:
            return self._costs(Situation.of(workspace, state))

    def probabilities(self, situation: Situation, known: bytes | None) -> Floats:
        """Return every kind's action probabilities, given the agent's map: (kinds, actions, goals)."""
        key = (LikelihoodCache, self._model_token, known)
        if (table := situation.cache.get(key)) is None:
            table = self._table.at(situation, known)
            situation.cache[key] = table
            situation.workspace.charge(table.nbytes)
        return table

    def _costs(self, situation: Situation) -> Floats:
        return shared_costs(situation)[0] if self._table.has_horizons else _NO_COSTS

    def _describe(self, situation: Situation, action: int, after: Any, known: bytes | None) -> Choice:
        action = int(action) if action in situation.actions else WAIT
        state = situation.workspace.graph.state
        edges = [n for n, edge in enumerate(situation.edges) if edge[0] == action and state(edge[1]) == after]
        table, row = self.probabilities(situation, known), situation.actions.index(action)
        costs = self._costs(situation)
        return Choice(
            action, edges[0] if edges else -1, self.model.going_on(situation, action), table, row, costs
        )


class _Working:
    """Holds a workspace's lock, and counts the states that a filter adds. A generator would be slower."""

    __slots__ = ("_before", "_cache", "_workspace")

    def __init__(self, cache: LikelihoodCache, workspace: Workspace) -> None:
        self._cache, self._workspace = cache, workspace

    def __enter__(self) -> Workspace:
        self._workspace.lock.acquire()
        try:
            self._workspace.trim()
        except BaseException:
            self._workspace.lock.release()
            raise
        self._before = self._workspace.states_visited
        return self._workspace

    def __exit__(self, *_: object) -> None:
        self._cache.states_visited += self._workspace.states_visited - self._before
        self._workspace.lock.release()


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
