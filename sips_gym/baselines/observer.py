"""What BIRL and PRP have in common: each step multiplies each goal's weight by a likelihood."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from sips_gym.baselines.values import Values
from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import SeenAction
from sips_gym.inference.observer import Observer, require_exact
from sips_gym.planning.world import WAIT, Floats, chances_of_going_on


class ValueObserver(Observer):
    """Scores choices, not their outcomes. A wait, or an action that does not apply, is no evidence."""

    def __init__(self, values: Values, prior: Floats) -> None:
        super().__init__(values.world, prior)
        self._values = values
        self._state: Any = None
        self._log_prior = np.log(prior, out=np.full(len(prior), -math.inf), where=prior > 0)
        self._log_weights = self._log_prior
        self._weights = prior

    @property
    def converged(self) -> bool:
        """Whether all the values used in this episode had converged. If not, there has been a warning."""
        return self._values.converged

    @property
    def states_visited(self) -> int:
        return self._values.states_visited

    @property
    def posterior(self) -> Floats:
        return self._weights.copy()

    def reset(self, state: Any) -> None:
        self._values.begin(state)
        self._state, self._weights, self._log_weights = state, self.prior, self._log_prior
        self.log_probability = 0.0

    def update(self, action: SeenAction, state: Any) -> None:
        if self._state is None:
            raise SipsGymError("call reset(state) before update")
        action = require_exact(self, action, state)
        choice = None if action == WAIT else self._log_likelihoods(self._state, action)
        scores = np.log(chances_of_going_on(self.world, self._state)) + (0.0 if choice is None else choice)
        self._state, self.log_probability = state, 0.0
        if choice is not None or scores.any():
            log_weights = self._log_weights + scores
            log_weights -= (best := log_weights.max())
            total = (weights := np.exp(log_weights)).sum()
            self._weights, self._log_weights = weights / total, log_weights - math.log(total)
            self.log_probability = min(float(best) + math.log(total), 0.0)

    def intervene(self, state: Any) -> None:
        if self._state is None:
            raise SipsGymError("call reset(state) before intervene")
        self._state = state

    @abstractmethod
    def _log_likelihoods(self, state: Any, action: int) -> Floats | None:
        """Return a finite score for each goal, or None if the action does not apply."""
