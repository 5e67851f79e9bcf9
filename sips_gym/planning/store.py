"""The arrays of a state graph, and the kernels that fill them from a compiled task.

Kernels cannot allocate or call Python. One that needs either returns a request, such as NEEDS_STATES.
`StateGraph.serve` carries it out, and the kernel is then called again.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, inline_kernel, kernel
from sips_gym.planning.arrays import Ints, Records, Row, record
from sips_gym.planning.compiled.dynamics import apply_branch, find_applicable, goal_holds
from sips_gym.planning.compiled.heuristics import IN_PYTHON, Method, estimate
from sips_gym.planning.compiled.task import CompiledTask

READY, NEEDS_STATES, NEEDS_EDGES, NEEDS_PYTHON = 0, -1, -2, -3
STATES, EDGES = 0, 1

GOLDEN, MIXER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
"""Two of SplitMix64's constants. Multiplying by either spreads each bit over the higher ones."""

NODE = record(expanded="?", first_edge="i4", end_edge="i4")
EDGE = record(action="i4", target="i4", cost="f8", probability="f8")


class Store(NamedTuple):
    """A graph's arrays, indexed by state id. A state's edges are contiguous, and grouped by action."""

    sizes: Row  # how many STATES and EDGES are in use
    nodes: Records
    edges: Records
    at_goal: NDArray[np.bool_]  # (states, goals), once a state is expanded
    rows: Row  # (states, words), for a compiled task
    buckets: Ints  # a hash table of ids, -1 where empty, for a compiled task


class Estimates(NamedTuple):
    """One heuristic's values, shape (states, goals). A state's row is NaN until it is needed."""

    method: Method
    values: NDArray[np.float32]


@inline
def hash_of(rows: Row, index: int) -> int:
    """Return a hash of one row, of 32 bits."""
    digest = np.uint64(0)
    for word in range(rows.shape[1]):
        digest = (digest ^ np.uint64(rows[index, word])) * GOLDEN
        digest ^= digest >> np.uint64(32)
    return np.int64((digest * MIXER) >> np.uint64(32))  # type: ignore[return-value]


@inline_kernel
def intern(store: Store, candidate: int) -> int:
    """Return the id of the state in row `candidate`, the first free row, keeping it if it is new."""
    rows, mask = store.rows, len(store.buckets) - 1
    bucket = hash_of(rows, candidate) & mask
    while store.buckets[bucket] >= 0:
        other, word = store.buckets[bucket], 0
        while word < rows.shape[1] and rows[other, word] == rows[candidate, word]:
            word += 1
        if word == rows.shape[1]:
            return other  # type: ignore[no-any-return]
        bucket = (bucket + 1) & mask
    store.buckets[bucket] = candidate
    store.sizes[STATES] = candidate + 1
    return candidate


@kernel
def rehash(store: Store) -> None:
    """Enter every state in `store.buckets`, which must be empty."""
    for state in range(store.sizes[STATES]):
        intern(store, state)


@kernel
def expand(store: Store, compiled: CompiledTask | None, state: int) -> int:
    """Add a state's edges and goal tests to the store, unless they are there."""
    if store.nodes[state].expanded:
        return READY
    if compiled is None:
        return NEEDS_PYTHON
    dynamics, scratch, row = compiled.dynamics, compiled.scratch, store.rows[state]
    count = find_applicable(dynamics, scratch, row)
    request = _room_for(store, compiled, count)
    if request != READY:
        return request
    first_edge = store.sizes[EDGES]
    for index in range(count):
        operator = dynamics.operators[scratch.applicable[index]]
        first_outcome = store.sizes[EDGES]
        for branch in range(operator.first_branch, operator.end_branch):
            cost = apply_branch(dynamics, scratch, row, branch, store.rows[store.sizes[STATES]])
            edge = store.edges[store.sizes[EDGES]]
            edge.action, edge.target = operator.action, intern(store, store.sizes[STATES])
            edge.cost, edge.probability = cost, dynamics.branches[branch].probability
            _keep_edge(store, first_outcome)
    for goal in range(store.at_goal.shape[1]):
        store.at_goal[state, goal] = goal_holds(dynamics, row, goal)
    node = store.nodes[state]
    node.expanded, node.first_edge, node.end_edge = True, first_edge, store.sizes[EDGES]
    return READY


@kernel
def expand_range(store: Store, compiled: CompiledTask, first: int, end: int) -> tuple[int, int]:
    """Expand ids in turn, stopping at the first request. Return the request and the id to resume from."""
    for state in range(first, end):
        request = expand(store, compiled, state)
        if request != READY:
            return request, state
    return READY, end


@inline
def _room_for(store: Store, compiled: CompiledTask, count: int) -> int:
    """Return READY if the applicable operators' outcomes fit, and otherwise a request to grow an array."""
    outcomes = 0
    for index in range(count):
        operator = compiled.dynamics.operators[compiled.scratch.applicable[index]]
        outcomes += operator.end_branch - operator.first_branch
    if store.sizes[STATES] + outcomes >= len(store.nodes):
        return NEEDS_STATES
    return NEEDS_EDGES if store.sizes[EDGES] + outcomes >= len(store.edges) else READY


@inline
def _keep_edge(store: Store, first_outcome: int) -> None:
    """Keep the first free edge, or merge it with an earlier outcome that leads to the same state."""
    new = store.edges[store.sizes[EDGES]]
    for index in range(first_outcome, store.sizes[EDGES]):
        old = store.edges[index]
        if old.target == new.target:
            old.probability += new.probability
            old.cost += (new.cost - old.cost) * new.probability / old.probability
            return
    store.sizes[EDGES] += 1


@kernel
def look_ahead(store: Store, compiled: CompiledTask | None, estimates: Estimates, state: int) -> int:
    """Expand a state, and fill in `estimates` for it and its successors."""
    status = expand(store, compiled, state)
    if status != READY:
        return status
    node = store.nodes[state]
    for index in range(node.first_edge, node.end_edge + 1):
        target = store.edges[index].target if index < node.end_edge else state
        if math.isnan(estimates.values[target, 0]):
            if compiled is None:
                return NEEDS_PYTHON
            if estimates.method.code == IN_PYTHON:
                return NEEDS_PYTHON
            estimate(compiled, estimates.method, store.rows[target], estimates.values[target])
    return READY
