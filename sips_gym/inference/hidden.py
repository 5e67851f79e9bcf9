"""The collapsed filter while the state is unknown: a belief over states, for each kind and goal.

Every kind is taken to act without a plan meanwhile. Arrays have shape (kinds, goals).
"""

from collections import defaultdict
from typing import Any

import numpy as np

from sips_gym.agents.kind import Situation
from sips_gym.inference.evidence import Sighting
from sips_gym.inference.memory import LEAST_LIKELIHOOD, Memory
from sips_gym.inference.noise import MISTAKEN_ACTION
from sips_gym.planning.world import WAIT, Floats, chances_of_going_on

_MOST_STATES = 64  # Each costs about as much as an exact step.


class HiddenStates:
    """Follows the agent from a known state through steps that are seen only in part."""

    def __init__(self, memory: Memory, state: Any) -> None:
        self._memory = memory
        self._belief = {state: np.ones((len(memory.model.kinds), len(memory.world.goal_names)))}
        self.is_certain = True

    @property
    def likeliest(self) -> Any:
        """The likeliest state, which is the true one if `is_certain`."""
        return next(iter(self._belief))

    def observe(self, seen: Sighting, weights: Floats) -> Floats:
        """Return the probability of what was seen, given what came before. `weights` say what matters."""
        after: dict[Any, Floats] = defaultdict(lambda: np.zeros(weights.shape))
        for state, mass in self._belief.items():
            for successor, probability in self._steps(state, seen.action):
                if seen.state is None or successor == seen.state:
                    after[successor] += mass * probability
        likelihoods = sum(after.values(), np.full(weights.shape, LEAST_LIKELIHOOD))
        if seen.state is not None:
            after = {seen.state: np.ones(weights.shape)}
        self.is_certain = seen.state is not None or (self.is_certain and len(after) == 1)
        kept = sorted(after, key=lambda state: -(after[state] * weights).sum())[:_MOST_STATES]
        total = sum(after[state] + LEAST_LIKELIHOOD for state in kept)
        self._belief = {state: (after[state] + LEAST_LIKELIHOOD) / total for state in kept}
        return likelihoods

    def _steps(self, state: Any, action: int | None) -> list[tuple[Any, Floats]]:
        """Return the states that an action, or any, may lead to, and the probability of each."""
        with self._memory.working() as workspace:
            situation = Situation(workspace, state)
            chances = np.stack([situation.probabilities(kind) for kind in self._memory.model.kinds], axis=1)
            chances *= chances_of_going_on(workspace.world, state)
            if action is not None and action not in situation.actions:
                return [(state, MISTAKEN_ACTION * chances[0])]
            return [
                (workspace.graph.state(target), probability * chances[situation.actions.index(taken)])
                for taken, target, _, probability in [(WAIT, situation.index, 0.0, 1.0), *situation.edges]
                if action in (None, taken)
            ]
