"""The kind of agent that makes the same mistakes again and again."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from sips_gym.agents.batch import Batch
from sips_gym.agents.kind import Kind, Situation
from sips_gym.agents.random_actor import RandomBatch
from sips_gym.errors import check_number
from sips_gym.planning.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class StuckActor:
    """Acts at random in a new state, and mostly as before in an old one, so it goes round in loops.

    An untrained policy does so if it takes its best action. It has no goal.

    Once an agent loops, this kind explains its earlier steps too, so the posterior returns to the prior. In
    the PDDL assistance envs it does not repeat waits, since a principal that waits for its helper is not
    stuck.

    Attributes:
        habit: The probability that it does what it last did in a state. The particle filter ignores it.
        idleness: As for a `RandomActor`.
    """

    habit: float = 0.9
    idleness: float = 0.1

    has_goal: ClassVar = False
    fit_ranges: ClassVar = {"habit": (0.5, 0.99)}

    def __post_init__(self) -> None:
        check_number("habit", self.habit, 0, 1)
        check_number("idleness", self.idleness, 0, 1)

    def action_probabilities(self, situation: Situation) -> Floats:
        """Return the action probabilities in a state that is new to it."""
        return self._batch.alone(situation)

    @cached_property
    def _batch(self) -> Batch:
        return RandomBatch({0: self})


def habit_of(kind: Kind) -> float:
    """Return the probability that a kind acts from habit, in a state that it has been in before."""
    return float(kind.habit) if isinstance(kind, StuckActor) else 0.0
