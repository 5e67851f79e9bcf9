"""Feature vectors that describe the goals of a PDDL task to a policy."""

import numpy as np

from sips_gym.pddl.literals import literal_of
from sips_gym.planning.arrays import Floats, Indices, Row
from sips_gym.planning.compiled.heuristics import Method
from sips_gym.planning.compiled.relevance import literal_relevance
from sips_gym.planning.compiled.task import CompiledTask


def describe(compiled: CompiledTask, method: Method, row: Row, facts: Indices) -> Floats:
    """Return two numbers for each goal and fact, with shape (goals, 2 * facts).

    The first half has 1 if the goal requires the fact to hold, -1 if it requires it not to, and otherwise 0.
    The second has the fact's relevance to the goal from this state, which is 0 if it holds already.
    """
    dynamics, relevance = compiled.dynamics, literal_relevance(compiled, method, row)
    named = np.zeros_like(relevance)  # (literals, goals)
    for goal, condition in enumerate(dynamics.goals.tolist()):
        first, end = dynamics.condition_starts[condition : condition + 2]
        named[dynamics.literals[first:end], goal] = 1
    holds, does_not_hold = literal_of(facts, True), literal_of(facts, False)  # type: ignore[arg-type]
    return np.concatenate([named[holds] - named[does_not_hold], relevance[holds]]).T
