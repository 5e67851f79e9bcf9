"""The prior for each episode, whose candidate goals may differ from the last one's."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sips_gym.agents.goals import Prior, prior_weights
from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.planning.world import Floats

_DRAWS = 20_000


class FixedPrior:
    """For candidates that never change. A sampling function is drawn on only once."""

    def __init__(self, prior: Prior, names: Sequence[str], seed: int) -> None:
        self._weights = prior_weights(prior, names, seed)

    def over(self, names: Sequence[str]) -> Floats:
        """Return the prior."""
        if len(names) != len(self._weights):
            raise SipsGymError(
                f"this episode has {len(names)} candidate goals, but the first had {len(self._weights)}: "
                "an adapter whose goals change must set max_goals"
            )
        return self._weights


class PriorByName:
    """Weights by name, shared out afresh among the candidates of each episode."""

    def __init__(self, prior: Prior, seed: int) -> None:
        if callable(prior):
            rng = np.random.default_rng(seed)
            draws: list[Any] = [prior(rng) for _ in range(_DRAWS)]
            prior = Counter(draws)
        self._weights: dict[str, float] | None = None
        if isinstance(prior, Mapping) and prior and all(isinstance(name, str) for name in prior):
            self._weights = dict(zip(prior, prior_weights(prior, list(prior)).tolist(), strict=True))
        elif prior is not None:
            raise SipsGymError(
                "this env's candidate goals change by episode, so a prior must go by name: pass a dict of "
                "weights or a function that samples a name, or fix the candidates with goals="
            )
        self._has_warned = False

    def over(self, names: Sequence[str]) -> Floats:
        """Return the prior over an episode's candidates. It is uniform if none of them has any weight."""
        if self._weights is None:
            return prior_weights(None, names)
        weights = [self._weights.get(name, 0.0) for name in names]
        if not any(weights) and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"the prior gives no weight to any of this episode's goals, such as {names[0]!r}, "
                "so it is uniform in such episodes",
                SipsGymWarning,
                stacklevel=5,
            )
        return prior_weights(weights if any(weights) else None, names)
