"""Lists the states of a small STRIPS task, several times faster than a `StateGraph` does.

An operator of such a task tests some bits and sets others. So a table gives the operators that each byte of a
state allows, and an edge is nothing but its target's id.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel, prefetch, trailing_zeros
from sips_gym.jit.direct import direct
from sips_gym.pddl.literals import fact_of, is_positive
from sips_gym.planning.arrays import Indices, Ints, Row, grown
from sips_gym.planning.compiled.bits import WORD_BITS
from sips_gym.planning.compiled.dynamics import Dynamics
from sips_gym.planning.store import hash_of

FALSE, TRUE = 0, 1  # A mask is two rows: the facts that are false, and those that are true.

_MOST_LOOKUPS = 512  # for each state. The table then takes 1 MB, which still fits a processor's cache.
_INITIAL_STATES = 2048
_AHEAD = 32  # how many look-ups ahead to fetch memory, so that it has arrived when it is read
_GROWTH = 8  # Memory that is never written costs nothing, whereas each growth enters every state again.


class Operators(NamedTuple):
    """A STRIPS task's operators. Bit i of a group's word stands for operator 64 * group + i."""

    allowed: Row  # (groups, bytes of a state, 256): the operators that a byte with each value allows
    effects: Row  # a mask for each operator
    actions: Ints


def strips_operators(dynamics: Dynamics, words: int) -> Operators | None:
    """Return the operators of a task with so many words a state, or None unless it is small and STRIPS."""
    operators, starts = dynamics.operators, dynamics.condition_starts
    facts = len(dynamics.trigger_starts) - 2
    groups, num_bytes = -(-len(operators) // WORD_BITS), facts // 8 + 1
    is_derived = len(dynamics.axioms) or len(dynamics.comparisons)
    is_conditional = np.diff(starts)[dynamics.changes["condition"]].any()
    is_deterministic = (operators["end_branch"] == operators["first_branch"] + 1).all()
    if words > dynamics.fact_words or is_derived or is_conditional or not is_deterministic:
        return None
    if not 0 < groups * num_bytes <= _MOST_LOOKUPS:
        return None
    needs = condition_masks(dynamics, operators["condition"]).view(np.uint8)[:, :, :num_bytes].T
    values = np.arange(256, dtype=np.uint8)[:, None]
    false, true = needs[:, None, FALSE], needs[:, None, TRUE]  # (bytes, 1, operators)
    allows = np.zeros((num_bytes, len(values), WORD_BITS * groups), np.bool_)
    allows[:, :, : len(operators)] = (values & false == 0) & (values & true == true)
    allowed = np.packbits(allows, axis=2, bitorder="little").view(np.int64).transpose(2, 0, 1)
    spans = dynamics.branches[["first_change", "end_change"]][operators["first_branch"]].tolist()
    changes = [dynamics.changes["literal"][first:end].tolist() for first, end in spans]
    # Of two changes to one fact, the later one counts.
    effects = _masks([{fact_of(literal): literal for literal in own}.values() for own in changes], words)
    return Operators(allowed.copy(), effects, operators["action"].copy())


def condition_masks(dynamics: Dynamics, conditions: Indices) -> Row:
    """Return a mask for each of some conditions."""
    starts = dynamics.condition_starts
    literals = [dynamics.literals[starts[n] : starts[n + 1]].tolist() for n in conditions.tolist()]
    return _masks(literals, dynamics.fact_words)


def _masks(lists: Sequence[Iterable[int]], words: int) -> Row:
    bits = np.zeros((len(lists), 2, WORD_BITS * words), np.bool_)
    for number, literals in enumerate(lists):
        for literal in literals:
            bits[number, TRUE if is_positive(literal) else FALSE, fact_of(literal)] = True
    return np.packbits(bits, axis=2, bitorder="little").view(np.int64)


class Adjacency(NamedTuple):
    """The neighbours of state i are `states[starts[i] : starts[i + 1]]`."""

    starts: Indices
    states: Indices


class StripsGraph:
    """The states that are reachable from a start, which must be expanded in the order of their ids.

    Attributes:
        size: The number of states.
        num_edges: The number of edges.
        rows: The states, by id.
        buckets: A hash table of ids plus 1, which is 0 where empty.
        successors: The edges of the expanded states.
    """

    def __init__(self, operators: Operators, start: Row, listing_batch: int) -> None:
        self.listing_batch = listing_batch
        self.size = self.num_edges = 0
        self.rows = np.zeros((_INITIAL_STATES, len(start)), np.int64)
        self.buckets = np.zeros(2 * _INITIAL_STATES, np.uint32)
        self.successors = Adjacency(*np.zeros((2, _INITIAL_STATES + 1), np.uint32))
        self._operators = operators
        self._generated = np.empty((listing_batch * len(operators.actions), len(start)), np.int64)
        self._enter(np.array([start]))

    def expand_range(self, first: int, end: int) -> None:
        """Expand the next batch of states: those with ids from `first` up to, but not including, `end`."""
        rows, starts = self.rows[first:end], self.successors.starts[first : end + 1]
        count = _generate(self._operators, rows, rows.view(np.uint8), starts, self._generated)
        if self.size + count > len(self.rows) or self.num_edges + count > len(self.successors.states):
            self._grow(self.size + count, self.num_edges + count)
        ids = self.successors.states[self.num_edges : self.num_edges + count]
        self.size = _intern_all(self.rows, self.buckets, self.size, self._generated, ids)
        self.num_edges += count

    def trim(self) -> None:
        """Drop the room for more states, once all are expanded."""
        starts, targets = self.successors
        self.rows, self._generated = self.rows[: self.size], self._generated[:0].copy()
        self.successors = Adjacency(starts[: self.size + 1], targets[: self.num_edges])

    def predecessors(self) -> Adjacency:
        """Return the edges of a trimmed graph, reversed."""
        reversed_edges = Adjacency(np.zeros(self.size + 1, np.uint32), np.empty(self.num_edges, np.uint32))
        _reverse(self.successors, reversed_edges)
        return reversed_edges

    def find(self, rows: Row) -> Indices | None:
        """Return the ids of some states, or None unless all are here."""
        ids = np.empty(len(rows), np.uint32)
        return ids if _find_all(self.rows, self.buckets, rows, ids) else None

    def _enter(self, rows: Row) -> None:
        self.size = _intern_all(self.rows, self.buckets, 0, rows, np.empty(len(rows), np.uint32))

    def _grow(self, states: int, edges: int) -> None:
        starts, targets = self.successors
        if edges > len(targets):
            targets = grown(targets[: self.num_edges], _GROWTH * edges)
        if states > (room := len(self.rows)):
            while room < states:
                room *= _GROWTH
            known, starts = self.rows[: self.size], grown(starts, room + 1)
            self.rows, self.buckets = (
                np.zeros((room, known.shape[1]), np.int64),
                np.zeros(2 * room, np.uint32),
            )
            self._enter(known)
        self.successors = Adjacency(starts, targets)


@direct
@kernel
def _generate(
    operators: Operators, rows: Row, row_bytes: NDArray[np.uint8], starts: Indices, out: Row
) -> int:
    """Write the successors of some states to `out`, and count them. Fill in `starts[1:]`."""
    allowed, effects, actions = operators
    count = 0
    for state in range(len(rows)):
        last_action = -1
        for group in range(len(allowed)):
            bits = -1
            for byte in range(allowed.shape[1]):
                bits &= allowed[group, byte, row_bytes[state, byte]]
            while bits:
                operator = WORD_BITS * group + trailing_zeros(bits)
                bits &= bits - 1
                for word in range(rows.shape[1]):
                    kept = rows[state, word] & ~effects[operator, FALSE, word]
                    out[count, word] = kept | effects[operator, TRUE, word]
                count += actions[operator] != last_action  # Only an action's first operator applies.
                last_action = actions[operator]
        starts[state + 1] = starts[0] + count
    return count


@direct
@kernel
def _intern_all(rows: Row, buckets: Indices, size: int, candidates: Row, ids: Indices) -> int:
    """Fill `ids` for the first candidates, adding the new ones to the `size` states. Return the new size."""
    for index in range(len(ids)):
        ids[index] = hash_of(candidates, index) & (len(buckets) - 1)
    for index in range(len(ids)):
        if index + _AHEAD < len(ids):
            prefetch(buckets, ids[index + _AHEAD])
            prefetch(rows, (buckets[ids[index + _AHEAD // 2]] - 1) * rows.shape[1])
        bucket = _probe(rows, buckets, candidates, index, ids[index])
        if not buckets[bucket]:
            for word in range(rows.shape[1]):
                rows[size, word] = candidates[index, word]
            size += 1
            buckets[bucket] = size
        ids[index] = buckets[bucket] - 1
    return size


@direct
@kernel
def _find_all(rows: Row, buckets: Indices, candidates: Row, ids: Indices) -> bool:
    for index in range(len(ids)):
        bucket = _probe(rows, buckets, candidates, index, hash_of(candidates, index) & (len(buckets) - 1))
        if not buckets[bucket]:
            return False
        ids[index] = buckets[bucket] - 1
    return True


@inline
def _probe(rows: Row, buckets: Indices, candidates: Row, index: int, bucket: int) -> int:
    """Return the first bucket from this one on that holds a candidate, or else is empty."""
    while buckets[bucket]:
        other, word = buckets[bucket] - 1, 0
        while word < rows.shape[1] and rows[other, word] == candidates[index, word]:
            word += 1
        if word == rows.shape[1]:
            break
        bucket = (bucket + 1) & (len(buckets) - 1)
    return bucket


@kernel
def _reverse(edges: Adjacency, out: Adjacency) -> None:
    """Fill `out`, whose starts must be zero, by a counting sort of the edges by target."""
    for index in range(len(edges.states)):
        out.starts[edges.states[index]] += 1
    for state in range(1, len(out.starts)):
        out.starts[state] += out.starts[state - 1]
    for state in range(len(edges.starts) - 1):
        for index in range(edges.starts[state], edges.starts[state + 1]):
            target = edges.states[index]
            out.starts[target] -= 1
            out.states[out.starts[target]] = state
