"""From the log odds of actions to their probabilities, as the kinds without a plan do it."""

import math

from sips_gym.jit import inline
from sips_gym.planning.arrays import Floats

LOG_ODDS_FLOOR = -12.0
"""No action is less likely than this, against the best, so no step can rule a goal out."""


@inline
def to_probabilities(log_odds: Floats, lapse: float, idleness: float) -> None:
    """Take the softmax of each column in place, and mix in random actions and then waits, which are row 0."""
    actions, goals = log_odds.shape
    for goal in range(goals):
        best, total = -math.inf, 0.0
        for action in range(actions):
            best = max(best, log_odds[action, goal])
        for action in range(actions):
            log_odds[action, goal] = math.exp(max(log_odds[action, goal] - best, LOG_ODDS_FLOOR))
            total += log_odds[action, goal]
        for action in range(actions):
            chosen = (1 - lapse) * log_odds[action, goal] / total + lapse / actions
            log_odds[action, goal] = (1 - idleness) * chosen
        log_odds[0, goal] += idleness
