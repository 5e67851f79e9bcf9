"""Asynchronous value iteration: each iteration updates one state, drawn at random."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from sips_gym.planning.arrays import Floats, Ints, ints
from sips_gym.planning.graph import StateGraph
from sips_gym.planning.values.backups import Objective, back_up
from sips_gym.planning.values.exact import list_states
from sips_gym.planning.values.listing import edge_limit
from sips_gym.planning.world import World

_BATCH = 2**16  # States are drawn this many at a time, to bound the memory.
_WALK_LENGTH = 100  # Walks restart, so that they stay where episodes go.
_MAX_WALKED_STATES = 250_000  # as many as the paper's iterations could draw
_BYTES_PER_ENTRY = 200  # a state, and its slot in a dictionary


class SampledValues:
    """The values after some iterations. A state that was never drawn has a value of 0: an infinite cost.

    Attributes:
        converged: Whether further iterations would change nothing, and no state was left out of the draw
            for lack of room.
    """

    def __init__(
        self,
        graph: StateGraph,
        pool: Ints,
        objective: Objective,
        iterations: int,
        rng: np.random.Generator,
        *,
        is_whole: bool = True,
    ) -> None:
        costs = np.full((graph.size, len(graph.world.goal_names)), math.inf)
        for done in range(0, iterations, _BATCH):
            back_up(graph.store, objective, rng.choice(pool, min(_BATCH, iterations - done)), costs, 0)
        self.converged = is_whole and not back_up(graph.store, objective, pool, costs.copy(), 0)
        # Few states of a large world have a finite cost, and the others need no row.
        kept = pool if self.converged else pool[np.isfinite(costs[pool]).any(axis=1)]
        self._rows = {graph.state(index): row for row, index in enumerate(kept.tolist())}
        self._costs = np.vstack([costs[kept], np.full(costs.shape[1], math.inf)])

    @property
    def nbytes(self) -> int:
        """An estimate of the memory in use."""
        return self._costs.nbytes + _BYTES_PER_ENTRY * len(self._rows)

    def has_converged(self, state: Any) -> bool:
        """Tell whether a state was among those drawn from, and their values converged."""
        return self.converged and state in self._rows

    def costs(self, state: Any) -> Floats:
        """Return the cost to go for each goal."""
        return self._costs[self._rows.get(state, -1)]  # type: ignore[no-any-return]


def sample_uniformly(
    world: World[Any], start: Hashable, max_states: int, objective: Objective, iterations: int, seed: int
) -> SampledValues:
    """Draw from the states that can be reached or, if they are too many, from those on random walks."""
    graph, rng = world.new_state_graph(), np.random.default_rng(seed)
    graph.index(start)
    if list_states(graph, max_states):
        return SampledValues(graph, np.arange(graph.size, dtype=np.int32), objective, iterations, rng)
    graph.clear()
    pool = _walk(graph, start, min(max_states, _MAX_WALKED_STATES), iterations, rng)
    return SampledValues(graph, pool, objective, iterations, rng, is_whole=False)


def sample_among(
    world: World[Any], states: tuple[Hashable, ...], objective: Objective, iterations: int, seed: int
) -> SampledValues:
    """Draw from the given states."""
    graph = world.new_state_graph()
    pool = ints(dict.fromkeys(map(graph.index, states)))
    for index in pool.tolist():
        graph.expand(index)
    return SampledValues(graph, pool, objective, iterations, np.random.default_rng(seed))


def _walk(graph: StateGraph, start: Hashable, max_states: int, steps: int, rng: np.random.Generator) -> Ints:
    """Expand the states on random walks from the start, until the graph is full, and return their ids."""
    state = root = graph.index(start)
    for step in range(1, steps + 1):
        graph.expand(state)
        if graph.size > max_states or graph.num_edges > edge_limit(max_states):
            break
        _, first, end = graph.store.nodes[state].item()
        goes_on = first < end and step % _WALK_LENGTH
        state = int(graph.store.edges["target"][rng.integers(first, end)]) if goes_on else root
    return np.flatnonzero(graph.store.nodes["expanded"]).astype(np.int32)
