"""The kind of agent that acts on discounted values, as a policy from reinforcement learning does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.batch import Batch
from sips_gym.agents.kind import Kind, Situation
from sips_gym.agents.rational import RationalActor, costs_to_go
from sips_gym.agents.softmax import to_probabilities
from sips_gym.errors import check_number
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records

_TELLING_ODDS = 3.0  # Under weaker odds, a random agent's walk often fits as well.


@dataclass(frozen=True, kw_only=True)
class ValueActor:
    """Picks an action by a softmax of rationality × Q, so it is nearly random while its goal is far off.

    This is the observer's quick form of a `BoltzmannAgent`. Its costs to go are those of a `RationalActor`,
    which need no list of the states. While its goal is beyond its `horizon`, the planner likelihood counts
    it toward the no-goal probability.

    Attributes:
        rationality: The paper's α.
        discount: The discount on later rewards.
        idleness: The probability that it waits instead of choosing an action.
    """

    rationality: float = 1.0
    discount: float = 0.9
    idleness: float = 0.0

    fit_ranges: ClassVar = {"rationality": (0.1, 50)}

    def __post_init__(self) -> None:
        check_number("rationality", self.rationality, 0, 1e12, ends="(]")
        check_number("discount", self.discount, 0, 1, ends="()")
        check_number("idleness", self.idleness, 0, 1)

    @property
    def horizon(self) -> float:
        """The cost to go beyond which it hardly favours a step toward the goal over one away from it."""
        gap_at_goal = self.rationality * (q_value(0, self.discount) - q_value(2, self.discount))
        return 1 + math.log(math.log(_TELLING_ODDS) / gap_at_goal, self.discount)

    def action_probabilities(self, situation: Situation) -> Floats:
        return self._batch.alone(situation)

    @cached_property
    def _batch(self) -> Batch:
        return ValueBatch({0: self})


class ValueBatch(Batch):
    """Any `ValueActor`s, since all have the same costs to go."""

    own = "rationality", "discount", "idleness"

    def fill(self, situation: Situation, known: bytes | None, table: Floats) -> None:
        _choose(self.records, shared_costs(situation), situation.at_goal, table)


def shared_costs(situation: Situation) -> Floats:
    """Return the costs to go that a default `RationalActor` has, so that they are worked out only once."""
    return situation.once(costs_to_go, RationalActor.discount, False, RationalActor.search_effort)


def q_value(cost: Any, discount: float) -> Any:
    """Return an action's value from its cost to go, if each step that ends at the goal earns 1."""
    return discount ** (cost - 1) / (1 - discount)


_q_value = inline(q_value)


@direct
@kernel
def _choose(kinds: Records, costs: Floats, at_goal: NDArray[np.bool_], table: Floats) -> None:
    """Fill the kinds' rows of `table`. A kind chooses to wait only at its goal, or if no action applies."""
    for kind in kinds:
        logits = table[kind.row]
        for goal in range(len(at_goal)):
            may_wait = at_goal[goal] or len(costs) == 1
            logits[0, goal] = kind.rationality * _q_value(1.0, kind.discount) if may_wait else -math.inf
            for action in range(1, len(costs)):
                logits[action, goal] = kind.rationality * _q_value(costs[action, goal], kind.discount)
        to_probabilities(logits, 0.0, kind.idleness)


def horizons_of(kinds: Sequence[Kind]) -> Floats:
    """Return each kind's horizon. Only a `ValueActor` has a finite one."""
    return np.array([kind.horizon if isinstance(kind, ValueActor) else math.inf for kind in kinds])


@direct
@kernel
def share_beyond(weights: Floats, horizons: Floats, costs: Floats) -> float:
    """Return the total of the weights, by kind and goal, where the goal's cost exceeds the kind's horizon."""
    total = 0.0
    for kind, horizon in enumerate(horizons):
        for goal, cost in enumerate(costs):
            total += weights[kind, goal] * (cost > horizon)
    return total
