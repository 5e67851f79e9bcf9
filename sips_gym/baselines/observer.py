"""What BIRL and PRP have in common: one mode that never changes, and a likelihood that comes from values."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, Step, sighting
from sips_gym.inference.filter import GoalFilter
from sips_gym.inference.forward import Belief, FilterUpdate, Modes
from sips_gym.inference.likelihoods.actions import ActionLikelihood
from sips_gym.planning.arrays import Floats
from sips_gym.planning.values.costs_to_go import CostsToGo
from sips_gym.planning.world import WAIT, chances_of_going_on


class ValueLikelihood(ActionLikelihood):
    """Scores choices, not their outcomes. A wait, or an action that does not apply, is no evidence.

    As published, neither method has changes of goal, a floor on weights or a rule for unseen steps.
    """

    modes = Modes(prior=[1.0], has_goal=[True], least_weight=0.0)
    max_log_probability = 0.0
    always_sees_actions = False  # It refuses such noise instead, so that it never sees more than SIPS.

    def __init__(self, values: CostsToGo) -> None:
        self.values = values

    @property
    def states_visited(self) -> int:
        return self.values.states_visited

    def reset(self, state: Any) -> None:
        self.values.begin(state)
        super().reset(state)

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        if not isinstance(evidence, Change) and not isinstance(
            sighting(evidence.action, evidence.state), Step
        ):
            raise SipsGymError(
                "BIRL and PRP need every action and state exactly. "
                'For gaps, use observer="sips", and for noise give it noise=ObservationNoise(...) as well'
            )
        return super().observe(evidence, belief)

    def log_likelihoods(self, state: Any, action: int) -> Floats | None:
        going_on = np.log(chances_of_going_on(self.values.world, state))[None]
        if action == WAIT or (scores := self.action_scores(state, action)) is None:
            return going_on if going_on.any() else None
        return going_on + scores

    @abstractmethod
    def action_scores(self, state: Any, action: int) -> Floats | None:
        """Return a finite log likelihood for each goal, or None if the action does not apply."""


class ValueObserver(GoalFilter):
    """The filter on a `ValueLikelihood`, which also reports whether the values can be trusted."""

    def __init__(self, prior: Floats, likelihood: ValueLikelihood) -> None:
        super().__init__(likelihood.values.world, prior, likelihood)
        self._values = likelihood.values

    @property
    def converged(self) -> bool:
        """Whether all the values used in this episode had converged. If not, there has been a warning."""
        return self._values.converged
