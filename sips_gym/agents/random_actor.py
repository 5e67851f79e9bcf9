"""The kind of agent whose actions say nothing about its goal."""

from dataclasses import dataclass

import numpy as np

from sips_gym.agents.kind import Situation
from sips_gym.errors import check_number
from sips_gym.planning.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class RandomActor:
    """Picks any action that applies, each as likely as the others.

    Attributes:
        idleness: The probability that it waits instead, like a policy that tries inapplicable actions.
        has_goal: If not, it stays random all episode, and counts toward `no_goal_probability`. If so, it
            keeps a goal, which it pursues again once the population's `kind_switch` gives it another kind.
    """

    idleness: float = 0.1
    has_goal: bool = False

    def __post_init__(self) -> None:
        check_number("idleness", self.idleness, 0, 1)

    def action_probabilities(self, situation: Situation) -> Floats:
        actions = len(situation.actions) - 1
        probabilities = np.empty((actions + 1, len(situation.at_goal)))
        probabilities[0] = self.idleness if actions else 1.0
        probabilities[1:] = (1 - self.idleness) / max(actions, 1)
        return probabilities
