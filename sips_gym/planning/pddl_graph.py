"""The state graph of a ground task, which kernels fill without leaving compiled code."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from sips_gym.planning import store
from sips_gym.planning.compiled.astar import OptimalSearch
from sips_gym.planning.compiled.heuristics import Method
from sips_gym.planning.compiled.model import Model
from sips_gym.planning.compiled.needs import edge_needs
from sips_gym.planning.graph import StateGraph, Table
from sips_gym.planning.world import Floats

if TYPE_CHECKING:
    from sips_gym.planning.pddl_world import PDDLWorld

# Up to here, one exploration for all the goals costs less than one for each that is searched.
_FEW_GOALS = 64


class PDDLGraph(StateGraph):
    """States are rows of words, in a hash table of the store's own."""

    world: PDDLWorld
    model: Model
    listing_batch = 512
    quickly_listed = 1_000_000
    knows_needs = True

    def __init__(self, world: PDDLWorld) -> None:
        super().__init__(world, words=len(world.row(world.initial)))
        self.model = world.new_model()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"model": None}  # A copy shares the task's arrays, as its world does.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, model=state["world"].new_model())

    def index(self, state: bytes) -> int:
        if (free := self.size) + 1 >= len(self.store.nodes):
            self._grow_states()
        self.store.rows[free] = self.world.row(state)
        return store.intern(self.store, free)

    def state(self, index: int) -> bytes:
        return self.store.rows[index].tobytes()  # type: ignore[no-any-return]

    def needs(self, index: int, table: Table) -> Floats:
        return edge_needs(self.store, self.model, table.arrays.method, index)

    def narrowed_to(self, goal: int) -> PDDLWorld | None:
        return self.world.with_goals([goal]) if len(self.world.goal_names) > _FEW_GOALS else None

    def optimal_search(self, unit_costs: bool) -> OptimalSearch:
        return OptimalSearch(self, self.model, len(self.world.action_names), unit_costs)

    def expand(self, index: int) -> None:
        if not self.store.nodes["expanded"][index]:
            self.expand_range(index, index + 1)

    def expand_range(self, first: int, end: int) -> None:
        while first < end:
            request, first = store.expand_range(self.store, self.model, first, end)
            self.serve(request, first, None)

    def _offers(self, name: str) -> bool:
        return self.world.offers(name)

    def _named(self, name: str, unit_costs: bool) -> tuple[Method, Callable[[Any], Sequence[float]]]:
        return self.world.method(name, unit_costs), list  # Kernels compute it, so Python is never asked.

    def _grow_states(self) -> None:
        super()._grow_states()
        store.rehash(self.store)
