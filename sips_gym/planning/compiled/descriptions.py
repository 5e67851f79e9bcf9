"""What the goals of a PDDL task want, fact by fact."""

import numpy as np

from sips_gym.planning.arrays import Floats, Indices, Row
from sips_gym.planning.compiled.heuristics import Method
from sips_gym.planning.compiled.relevance import literal_relevance
from sips_gym.planning.compiled.task import CompiledTask


def describe(compiled: CompiledTask, method: Method, row: Row, facts: Indices) -> Floats:
    """Return two numbers for each goal and fact, with shape (goals, 2 * facts).

    First, whether the fact is wanted: 1 if the goal says that it holds, -1 if that it does not, or else 0.
    Then how likely it is to be needed on the way from this state, which is 0 if it holds already.
    """
    dynamics, needs = compiled.dynamics, literal_relevance(compiled, method, row)
    named = np.zeros_like(needs)  # (literals, goals)
    for goal, condition in enumerate(dynamics.goals.tolist()):
        first, end = dynamics.condition_starts[condition : condition + 2]
        named[dynamics.literals[first:end], goal] = 1
    holds, does_not_hold = 2 * facts, 2 * facts + 1
    return np.concatenate([named[holds] - named[does_not_hold], needs[holds]]).T
