"""The kind of agent whose actions say nothing about its goal."""

from dataclasses import dataclass
from functools import cached_property

from sips_gym.agents.batch import Batch
from sips_gym.agents.kind import Situation
from sips_gym.errors import check_number
from sips_gym.jit import kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records


@dataclass(frozen=True, kw_only=True)
class RandomActor:
    """Picks any action that applies, each as likely as the others.

    Attributes:
        idleness: The probability that it waits instead, like a policy that tries inapplicable actions.
        has_goal: If not, it counts toward `no_goal_probability`, and only the population's `group_switch`
            changes its kind. If so, it keeps a goal, which it pursues again once `kind_switch` does that.
    """

    idleness: float = 0.1
    has_goal: bool = False

    def __post_init__(self) -> None:
        check_number("idleness", self.idleness, 0, 1)

    def action_probabilities(self, situation: Situation) -> Floats:
        return self._batch.alone(situation)

    @cached_property
    def _batch(self) -> Batch:
        return RandomBatch({0: self})


class RandomBatch(Batch):
    """Any number of kinds that act at random."""

    own = ("idleness",)

    def fill(self, situation: Situation, known: bytes | None, table: Floats) -> None:
        _choose(self.records, table)


@direct
@kernel
def _choose(kinds: Records, table: Floats) -> None:
    actions = table.shape[1] - 1
    for kind in kinds:
        table[kind.row, 0] = kind.idleness if actions else 1.0
        table[kind.row, 1:] = (1 - kind.idleness) / max(actions, 1)
