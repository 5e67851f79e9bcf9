"""Turns logits into action probabilities, for the kinds of agent that do not plan."""

import math

from sips_gym.jit import inline
from sips_gym.planning.arrays import Floats

LOGIT_FLOOR = -12.0
"""No action's logit is further below the best than this, so that no step can rule a goal out."""


@inline
def to_probabilities(logits: Floats, lapse: float, idleness: float) -> None:
    """Take the softmax of each column in place, and mix in random actions and then waits, which are row 0."""
    actions, goals = logits.shape
    for goal in range(goals):
        best, total = -math.inf, 0.0
        for action in range(actions):
            best = max(best, logits[action, goal])
        for action in range(actions):
            logits[action, goal] = math.exp(max(logits[action, goal] - best, LOGIT_FLOOR))
            total += logits[action, goal]
        for action in range(actions):
            chosen = (1 - lapse) * logits[action, goal] / total + lapse / actions
            logits[action, goal] = (1 - idleness) * chosen
        logits[0, goal] += idleness


@inline
def start_logits(logits: Floats, focus: float, relevance: Floats) -> None:
    """Fill `logits` with what `focus` adds for relevant actions. `relevance` may be empty."""
    for action in range(logits.shape[0]):
        for goal in range(logits.shape[1]):
            logits[action, goal] = focus * relevance[action, goal] if relevance.size else 0.0
