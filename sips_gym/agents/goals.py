"""The prior over goals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats, labels_of
from sips_gym.planning.world import goal_index
from sips_gym.warning import warn

Prior: TypeAlias = (
    Sequence[float] | Floats | Mapping[str, float] | Callable[[np.random.Generator], int | str] | None
)
"""Weights, in order or by goal name; a function that samples a goal's index or name; or None for uniform."""

_DRAWS = 20_000  # Each estimated probability then has a standard error below 0.004.


def prior_weights(prior: Prior, names: Sequence[str], seed: int = 0) -> Floats:
    """Return the probability of each goal. For a sampling function, they are estimated from many draws.

    >>> prior_weights({"tea": 3, "coffee": 1}, ["coffee", "milk", "tea"])
    array([0.25, 0.  , 0.75])
    """
    if prior is None:
        return np.full(len(names), 1 / len(names))
    if callable(prior):
        drawn = [goal_index(goal, names) for goal in draws_from(prior, seed)]
        return np.bincount(drawn, minlength=len(names)) / _DRAWS
    if (labels := labels_of(prior, names)) is not None:
        prior = _by_label(labels, np.asarray(prior).tolist(), names)
    if isinstance(prior, Mapping):
        by_index = {goal_index(goal, names): weight for goal, weight in prior.items()}
        prior = [by_index.get(index, 0.0) for index in range(len(names))]
    try:
        weights = np.array(prior, np.float64)
    except (TypeError, ValueError):
        raise SipsGymError(f"a prior is weights or a function that samples a goal, not {prior!r}") from None
    if weights.ndim != 1:
        raise SipsGymError(f"a prior's weights must be a flat list, but have shape {weights.shape}")
    if len(weights) != len(names):
        raise SipsGymError(f"the prior has {weights.size} weights, but there are {len(names)} goals")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise SipsGymError(
            f"a prior's weights must be finite, not negative and not all zero, but are {prior}"
        )
    weights /= weights.max()
    return weights / float(weights.sum())


def _by_label(labels: Sequence[Any], weights: Sequence[float], names: Sequence[str]) -> Any:
    """Return a Series' weights by goal. A label is a goal's name if it can be, and otherwise its index."""
    if len(set(labels)) < len(labels):
        raise SipsGymError(f"the prior's labels must differ, but are {labels!r:.80}")
    if any(str(label) in names for label in labels):
        return dict(zip(map(str, labels), weights, strict=True))
    if all(label in range(len(names)) for label in labels):
        return dict(zip(labels, weights, strict=True))
    warn(f"the prior's labels, such as {labels[0]!r}, name no goal, so its weights are taken in order")
    return weights


def draws_from(sample: Callable[[np.random.Generator], int | str], seed: int) -> Iterator[int | str]:
    """Yield enough goals from a sampling function to estimate its probabilities."""
    rng = np.random.default_rng(seed)
    for _ in range(_DRAWS):
        if not isinstance(goal := sample(rng), int | np.integer | str):
            raise SipsGymError(f"a function as the prior must give a goal's index or name, not {goal!r:.80}")
        yield goal
