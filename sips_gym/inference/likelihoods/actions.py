"""The usual kind of likelihood: that of an action, given the state that it was taken in."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import GAP_GOES_ON, Change, Evidence
from sips_gym.inference.filter import StepLikelihood
from sips_gym.inference.forward import Belief, FilterUpdate
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import Features

_MEAN_GAP = round(GAP_GOES_ON / (1 - GAP_GOES_ON))


class ActionLikelihood(StepLikelihood):
    """Follows the state, and asks `log_likelihoods` about each action that is seen in a known one.

    Any other step says nothing of the goal, but the agent may have changed its goal or mode in it.
    """

    always_sees_actions = True
    _has_begun = False

    @abstractmethod
    def log_likelihoods(self, state: Any, action: Any) -> Floats | None:
        """Return the action's log likelihood, with shape (modes, goals), or None to pass over the step."""

    def reset(self, state: Any) -> None:
        self._state, self._has_begun = state, state is not None

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        if not self._has_begun:
            raise SipsGymError("call reset(state) before update")
        if isinstance(evidence.state, Features):
            raise SipsGymError(f"{type(self).__name__} needs exact states: flip and sigma must be 0")
        before, self._state = self._state, evidence.state
        if isinstance(evidence, Change):
            return []
        if before is None or evidence.action is None or evidence.action is ...:
            steps = _MEAN_GAP if evidence.action is ... else 1
            return [FilterUpdate(np.zeros(belief.weights.shape))] * steps
        log_likelihoods = self.log_likelihoods(before, evidence.action)
        return [] if log_likelihoods is None else [FilterUpdate(log_likelihoods)]
