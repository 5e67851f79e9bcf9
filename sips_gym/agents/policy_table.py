"""The action probabilities of all the kinds in a population, as one array."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from sips_gym.agents.batch import Batch
from sips_gym.agents.bounded_planner import without_plan
from sips_gym.agents.explorer import Explorer, ExplorerBatch, remembers, uncached_probabilities
from sips_gym.agents.kind import Kind, Situation
from sips_gym.agents.one_step import OneStepActor, OneStepBatch
from sips_gym.agents.random_actor import RandomActor, RandomBatch
from sips_gym.agents.rational import RationalActor, RationalBatch
from sips_gym.agents.stuck_actor import StuckActor
from sips_gym.agents.value_actor import ValueActor, ValueBatch
from sips_gym.planning.arrays import Floats

# Any other class is asked one kind at a time, which is slower. So is a subclass, which may act otherwise.
_BATCHES: dict[type, type[Batch]] = {
    Explorer: ExplorerBatch,
    OneStepActor: OneStepBatch,
    RandomActor: RandomBatch,
    RationalActor: RationalBatch,
    StuckActor: RandomBatch,
    ValueActor: ValueBatch,
}


class PolicyTable:
    """Asks the kinds of a population how they would act without a plan or a habit."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        self.has_horizons = any(isinstance(kind, ValueActor) for kind in kinds)
        self._size = len(kinds)
        self._others: list[tuple[int, Kind]] = []
        batches: dict[tuple[type[Batch], Hashable], dict[int, Kind]] = defaultdict(dict)
        for row, kind in enumerate(map(without_plan, kinds)):
            if batch := _BATCHES.get(type(kind)):
                batches[batch, batch.key(kind)][row] = kind
            else:
                self._others.append((row, kind))
        self._batches = [batch(by_row) for (batch, _), by_row in batches.items()]

    def at(self, situation: Situation, known: bytes | None) -> Floats:
        """Return the table, given the agent's map, with shape (kinds, actions, goals)."""
        table = np.empty((self._size, len(situation.actions), len(situation.at_goal)))
        for batch in self._batches:
            batch.fill(situation, known, table)
        for row, kind in self._others:
            table[row] = probabilities_of(situation, kind, known)
        return table


def probabilities_of(situation: Situation, kind: Kind, known: bytes | None) -> Floats:
    """Return one kind's action probabilities, which are cached unless they depend on its map."""
    acting = without_plan(kind)
    return (
        uncached_probabilities(situation, acting, known)
        if remembers(acting)
        else situation.probabilities(kind)
    )
