"""The planner likelihood while the state is unknown: a belief over states, for each kind and goal.

Every kind is taken to act without a plan or a habit meanwhile. An explorer knows what it had seen before, and
what is in view, but keeps nothing of what it sees on the way. Arrays have shape (kinds, goals).
"""

import math
from typing import Any

import numpy as np

from sips_gym.inference.cache import LEAST_LIKELIHOOD, LikelihoodCache
from sips_gym.inference.evidence import SeenAction, Sighting, Step
from sips_gym.inference.likelihoods.planner.beam import Beam, all_at, total
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import WAIT


def only_step(cache: LikelihoodCache, before: Any, action: SeenAction, after: Any) -> Step | None:
    """Fill in the unseen half of a step from a known state, if only one way fits the other half."""
    if action is ... or (action is None and after is None):
        return None
    with cache.working() as workspace:
        steps = [Step(each.action, each.state) for each in workspace.graph.transitions(before)]
    if action is None:
        fitting = [step for step in [Step(WAIT, before), *steps] if step.state == after]
    else:
        fitting = [step for step in steps if step.action == action] or [Step(WAIT, before)]
    return fitting[0] if len(fitting) == 1 else None


class HiddenStates:
    """Follows the agent from a known state through steps that are seen only in part.

    Attributes:
        likeliest: The likeliest state, which is the true one if `is_certain`.
    """

    def __init__(self, cache: LikelihoodCache, state: Any, known: bytes | None) -> None:
        self._cache, self._known = cache, known
        self._belief = all_at(state, cache)
        self._unseen = 0.0  # the most steps that a bridge may have
        self.likeliest, self.is_certain = state, True

    def observe(self, seen: Sighting, weights: Floats) -> Floats | None:
        """Return the probability of what was seen, by kind and goal. `weights` say which of those matter.

        A bare gap of unknown length gives None. It may hold no step at all, so it counts with what follows.
        """
        with self._cache.working() as workspace:
            beam = Beam(workspace, self._cache, weights, self.likeliest, self._known)
            if seen.action is ...:
                self._belief, self._unseen = beam.cross_gap(self._belief), math.inf
            if seen.state is not None:
                likelihoods = beam.arrive(self._belief, seen, self._unseen)
                self._belief, self._unseen = all_at(seen.state, self._cache), 0.0
                self.likeliest, self.is_certain = seen.state, True
                return np.maximum(likelihoods, LEAST_LIKELIHOOD)
            if seen.action is None:
                self._belief, self._unseen = beam.cross_step(self._belief), self._unseen + 1
            elif seen.action is not ...:
                self._belief = beam.take(self._belief, seen.action, self._unseen)
        self.is_certain = self.is_certain and len(self._belief) == 1 and not self._unseen
        self.likeliest = beam.heaviest(self._belief, 1)[0]
        if seen.action is ...:
            return None
        likelihoods = np.maximum(total(self._belief), LEAST_LIKELIHOOD)
        changed = np.maximum(beam.change_kinds(likelihoods), LEAST_LIKELIHOOD)
        self._belief = {state: beam.change_kinds(mass) / changed for state, mass in self._belief.items()}
        return likelihoods
