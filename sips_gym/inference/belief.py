"""The probability of each kind and goal, and how one step changes it. Arrays have shape (kinds, goals)."""

import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.model import AgentModel
from sips_gym.jit import kernel
from sips_gym.planning.world import Floats

_LEAST_WEIGHT = 1e-200  # Above zero, so that a hypothesis can come back from any depth.


class Belief:
    """The part of the forward algorithm that does not concern plans. Its arrays are updated in place.

    Attributes:
        weights: The probabilities given the steps so far.
        predicted: The probabilities at the next step, before it is seen.
        goals: The sum of `weights` over the kinds.
        no_goal: The probability of the kinds that have no goal.
        staying: For each kind, the probability that the agent draws neither a new goal nor a new kind.
    """

    def __init__(self, model: AgentModel, prior: Floats) -> None:
        self._goal_switch, self._changes = float(model.goal_switch), model.kind_changes
        self._aimless = np.logical_not(model.have_goals)
        self.staying: list[float] = ((1 - self._goal_switch) * (1 - self._changes.sum(axis=1))).tolist()
        self.weights, self.predicted = (
            np.empty((len(model.kinds), len(prior))),
            model.kind_prior[:, None] * prior,
        )
        self._prior, self.goals = np.array(prior, np.float64), np.empty(len(prior))
        self.no_goal: float
        self.advance(np.ones(self.weights.shape))
        self._start = self.weights.copy(), self.predicted.copy(), prior, self.no_goal

    def reset(self) -> None:
        """Go back to the prior."""
        self.weights[...], self.predicted[...], self.goals[...], self.no_goal = self._start

    def advance(self, likelihoods: Floats) -> float:
        """Take in a step with these likelihoods, and return its probability."""
        evidence, self.no_goal = _advance(
            self.weights,
            self.predicted,
            self.goals,
            likelihoods,
            self._prior,
            self._goal_switch,
            self._changes,
            self._aimless,
        )
        return evidence


@kernel
def _advance(
    weights: Floats,
    predicted: Floats,
    goals: Floats,
    likelihoods: Floats,
    prior: Floats,
    goal_switch: float,
    changes: Floats,
    aimless: NDArray[np.bool_],
) -> tuple[float, float]:
    """Update the first three arrays. Return the step's probability, and that of having no goal."""
    kinds, evidence, no_goal = len(weights), 0.0, 0.0
    for kind in range(kinds):
        for goal in range(len(goals)):
            weights[kind, goal] = predicted[kind, goal] * likelihoods[kind, goal]
            evidence += weights[kind, goal]
    for goal in range(len(goals)):
        goals[goal] = 0.0
        for kind in range(kinds):
            weights[kind, goal] = max(weights[kind, goal] / evidence, _LEAST_WEIGHT * prior[goal])
            predicted[kind, goal] = weights[kind, goal]
            goals[goal] += weights[kind, goal]
            no_goal += aimless[kind] * weights[kind, goal]
    for old in range(kinds):
        for new in range(kinds):
            for goal in range(len(goals) if changes[old, new] else 0):
                predicted[old, goal] -= changes[old, new] * weights[old, goal]
                predicted[new, goal] += changes[old, new] * weights[old, goal]
    for kind in range(kinds):
        total = 0.0
        for goal in range(len(goals)):
            total += predicted[kind, goal]
        for goal in range(len(goals)):
            predicted[kind, goal] += goal_switch * (total * prior[goal] - predicted[kind, goal])
    return evidence, no_goal
