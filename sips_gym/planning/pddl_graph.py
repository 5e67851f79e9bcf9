"""The state graph of a ground task, which kernels fill without leaving compiled code."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from sips_gym.jit import kernel, trailing_zeros
from sips_gym.jit.direct import direct
from sips_gym.planning import store
from sips_gym.planning.arrays import Floats, Row
from sips_gym.planning.compiled.bits import WORD_BITS, is_true, literal_of
from sips_gym.planning.compiled.heuristics import Method
from sips_gym.planning.compiled.relevance import literal_relevance
from sips_gym.planning.compiled.task import CompiledTask
from sips_gym.planning.graph import HeuristicTable, StateGraph, StateSpace
from sips_gym.planning.store import Store

# With up to this many goals, estimating all of them at once is cheaper than a separate graph for each goal.
_FEW_GOALS = 64

_intern, _expand_range = direct(store.intern), direct(store.expand_range)


class PackedStateSpace(StateSpace, Protocol):
    """The part of a `PDDLWorld` that its graph reads. `PDDLWorld` documents each member."""

    initial: bytes

    def row(self, state: bytes) -> Row: ...
    def offers(self, heuristic: str) -> bool: ...
    def method(self, heuristic: str, unit_costs: bool) -> Method: ...
    def standard_name(self, heuristic: str) -> str: ...
    def with_goals(self, goals: Sequence[int]) -> StateSpace: ...
    def new_compiled_task(self) -> CompiledTask: ...


class PDDLGraph(StateGraph):
    """Keeps each state as a row of 64-bit words, and finds its id with the store's hash table."""

    world: PackedStateSpace
    compiled: CompiledTask
    listing_batch = 512
    quickly_listed = 1_000_000

    def __init__(self, world: PackedStateSpace) -> None:
        super().__init__(world, knows_relevance=True, words=len(world.row(world.initial)))
        self.compiled = world.new_compiled_task()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"compiled": None}  # A copy shares the task's arrays, as its world does.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, compiled=state["world"].new_compiled_task())

    def index(self, state: bytes) -> int:
        if (free := self.size) + 1 >= len(self.store.nodes):
            self._grow_states()
        self.store.rows[free] = self.world.row(state)
        return _intern(self.store, free)

    def state(self, index: int) -> bytes:
        return self.store.rows[index].tobytes()  # type: ignore[no-any-return]

    def relevance(self, index: int, table: HeuristicTable) -> Floats:
        by_literal = literal_relevance(self.compiled, table.arrays.method, self.store.rows[index])
        _, first, end = self.store.nodes[index].item()
        by_edge = np.zeros((end - first, by_literal.shape[1]))
        _edge_relevance(self.store, self.compiled.dynamics.fact_words, index, by_literal, by_edge)
        return by_edge

    def narrowed_to(self, goal: int) -> StateSpace | None:
        return self.world.with_goals([goal]) if len(self.world.goal_names) > _FEW_GOALS else None

    def expand(self, index: int) -> None:
        if not self.store.nodes["expanded"][index]:
            self.expand_range(index, index + 1)

    def expand_range(self, first: int, end: int) -> None:
        while first < end:
            request, first = _expand_range(self.store, self.compiled, first, end)
            self.serve(request, first, None)

    def _first_offered(self, names: str | tuple[str, ...]) -> str:
        return self.world.standard_name(super()._first_offered(names))

    def _offers(self, name: str) -> bool:
        return self.world.offers(name)

    def _heuristic_named(
        self, name: str, unit_costs: bool
    ) -> tuple[Method, Callable[[Any], Sequence[float]]]:
        return self.world.method(name, unit_costs), list  # Kernels compute it, so Python is never asked.

    def _grow_states(self) -> None:
        super()._grow_states()
        store.rehash(self.store)


@direct
@kernel
def _edge_relevance(store: Store, fact_words: int, state: int, by_literal: Floats, by_edge: Floats) -> None:
    """Fill `by_edge` with the greatest relevance of any literal that each edge of a state makes true."""
    for edge in range(len(by_edge)):
        after = store.rows[store.edges[store.nodes[state].first_edge + edge].target]
        for word in range(fact_words):
            changed = after[word] ^ store.rows[state, word]
            while changed:
                fact = WORD_BITS * word + trailing_zeros(changed)
                literal = literal_of(fact, is_true(after, literal_of(fact, True)))
                changed &= changed - 1
                for goal in range(by_edge.shape[1]):
                    by_edge[edge, goal] = max(by_edge[edge, goal], by_literal[literal, goal])
