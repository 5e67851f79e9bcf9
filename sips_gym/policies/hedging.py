"""Chooses one action under a posterior over goals, given what a policy would do for each goal."""

from typing import Any

import numpy as np
from gymnasium import spaces
from scipy.special import softmax

from sips_gym.inference.likelihoods.policy import ActionDistributions, without_nan
from sips_gym.planning.arrays import Floats
from sips_gym.policies.actions import as_action
from sips_gym.policies.distributions import Categorical, Concatenated, TruncatedNormal, discrete_values
from sips_gym.policies.policy import Masks


def hedged_action(
    distributions: ActionDistributions, posterior: Floats, space: spaces.Space[Any], masks: Masks = None
) -> Any:
    """Return the posterior mean of continuous actions, or the discrete action with the best mean score.

    A score is a Q-value if the policy has them, which is the QMDP rule (Littman et al., 1995). Otherwise it
    is the action's probability, so a deterministic policy votes. Each part of an action is chosen alone.

    >>> from sips_gym.policies.distributions import centred_on
    >>> space = spaces.Discrete(3)
    >>> hedged_action(centred_on([0, 2, 2], space), np.array([0.4, 0.3, 0.3]), space)
    2
    """
    means = [without_nan(posterior @ part) for part in by_goal(distributions)]
    if isinstance(space, spaces.Box):
        return as_action(means[0], space, clip=True)
    if masks is not None and isinstance(space, spaces.Discrete):
        means = [np.where(masks, means[0], -np.inf)]
    best = [values[scores.argmax()] for values, scores in zip(discrete_values(space), means, strict=True)]
    return as_action(np.array(best, space.dtype), space)


def by_goal(distributions: ActionDistributions) -> list[Floats]:
    """Return what is averaged over the goals: for each part of an action, an array with a row per goal."""
    match distributions:
        case Concatenated(parts):
            return [np.vstack(rows) for rows in zip(*map(by_goal, parts), strict=True)]
        case TruncatedNormal(means, _, box):
            return [means.clip(box.low.ravel(), box.high.ravel())]
        case Categorical(logits, _, are_q_values):
            return [part if are_q_values else softmax(part, axis=1) for part in logits]
    raise TypeError(f"{type(distributions).__name__} has no mean to take")
