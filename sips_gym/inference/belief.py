"""The probability of each kind and goal, and how one step changes it. Arrays have shape (kinds, goals)."""

import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.model import AgentModel
from sips_gym.jit import kernel
from sips_gym.planning.world import Floats

_LEAST_WEIGHT = 1e-200  # Above zero, so that a hypothesis can come back from any depth.
_WEIGHTS, _PREDICTED, _PRIOR = range(3)


class Belief:
    """The part of the forward algorithm that does not concern plans. Its arrays are updated in place.

    Attributes:
        staying: For each kind, the probability that the agent draws neither a new goal nor a new kind.
        no_goal: The probability of the kinds that have no goal.
    """

    def __init__(self, model: AgentModel, prior: Floats) -> None:
        self._goal_switch, self._changes = float(model.goal_switch), model.kind_changes
        self._aimless = np.logical_not(model.have_goals)
        self.staying: list[float] = ((1 - self._goal_switch) * (1 - self._changes.sum(axis=1))).tolist()
        self._tables = np.empty((3, len(model.kinds), len(prior)))
        self._tables[_PREDICTED], self._tables[_PRIOR] = model.kind_prior[:, None] * prior, prior
        self.goals, self.kinds = np.empty(len(prior)), np.empty(len(model.kinds))
        self.no_goal: float
        self.advance(np.ones(self._tables.shape[1:]))
        self._start = self._tables.copy(), prior, self.kinds.copy(), self.no_goal

    @property
    def weights(self) -> Floats:
        """The probabilities given the steps so far. `goals` is their sum over kinds."""
        return self._tables[_WEIGHTS]  # type: ignore[no-any-return]

    @property
    def predicted(self) -> Floats:
        """The probabilities at the next step, before it is seen. `kinds` is their sum over goals."""
        return self._tables[_PREDICTED]  # type: ignore[no-any-return]

    def reset(self) -> None:
        """Go back to the prior."""
        self._tables[...], self.goals[...], self.kinds[...], self.no_goal = self._start

    def advance(self, likelihoods: Floats) -> float:
        """Take in a step with these likelihoods, and return its probability."""
        evidence, self.no_goal = _advance(
            self._tables, likelihoods, self._goal_switch, self._changes, self._aimless, self.goals, self.kinds
        )
        return evidence


@kernel
def _advance(
    tables: Floats,
    likelihoods: Floats,
    goal_switch: float,
    changes: Floats,
    aimless: NDArray[np.bool_],
    goals: Floats,
    totals: Floats,
) -> tuple[float, float]:
    """Update `tables`, `goals` and `totals`. Return the step's probability, and that of having no goal."""
    weights, predicted, prior = tables[_WEIGHTS], tables[_PREDICTED], tables[_PRIOR, 0]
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
        totals[kind] = 0.0
        for goal in range(len(goals)):
            totals[kind] += predicted[kind, goal]
        for goal in range(len(goals)):
            predicted[kind, goal] += goal_switch * (totals[kind] * prior[goal] - predicted[kind, goal])
    return evidence, no_goal
