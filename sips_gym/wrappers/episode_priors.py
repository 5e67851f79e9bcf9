"""The prior for each episode, whose candidate goals may differ from the last one's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sips_gym.agents.goals import Prior, prior_weights
from sips_gym.errors import SipsGymError
from sips_gym.planning.world import Floats
from sips_gym.warning import WarnOnce
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.per_episode import PerEpisodeAdapter

_DRAWS = 20_000


def episode_prior(prior: Prior, adapter: Adapter, seed: int) -> PriorByPlace | PriorByName:
    """Return what gives each episode's prior. A sampling function is drawn on only once."""
    is_per_episode = isinstance(adapter, PerEpisodeAdapter)
    if not is_per_episode and adapter.max_goals is None:
        if not adapter.goal_names:
            raise SipsGymError(f"{type(adapter.world).__name__} has no goal_names: nothing to infer")
        return PriorByPlace(prior_weights(prior, adapter.goal_names, seed) if callable(prior) else prior)
    if callable(prior):
        rng = np.random.default_rng(seed)
        draws: list[Any] = [prior(rng) for _ in range(_DRAWS)]
        prior = Counter(draws)
    has_users_order = is_per_episode and prior is not None and not _is_by_name(prior)
    return PriorByPlace(prior) if has_users_order else PriorByName(prior)


class PriorByPlace:
    """For candidates that are always as many."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self._count: int | None = None

    def over(self, names: Sequence[str]) -> Floats:
        """Return the prior over an episode's candidates."""
        self._count = self._count or len(names)
        if len(names) != self._count:
            raise SipsGymError(
                f"this episode has {len(names)} candidate goals, but the first had {self._count}. Give "
                "goals or a world that change in number as a function of the env, with a prior by name. "
                "An adapter whose goals change must set max_goals"
            )
        return prior_weights(self._prior, names)


class PriorByName:
    """Weights by name, shared out afresh among the candidates of each episode."""

    def __init__(self, prior: Any) -> None:
        self._weights: dict[str, float] | None = None
        if _is_by_name(prior):
            self._weights = dict(zip(prior, prior_weights(prior, list(prior)).tolist(), strict=True))
        elif prior is not None:
            raise SipsGymError(
                "this env's candidate goals change by episode, so a prior must go by name: pass a dict of "
                "weights or a function that samples a name, or fix the candidates with goals="
            )
        self._warn = WarnOnce()

    def over(self, names: Sequence[str]) -> Floats:
        """Return the prior over an episode's candidates. It is uniform if none of them has any weight."""
        if self._weights is None:
            return prior_weights(None, names)
        weights = [self._weights.get(name, 0.0) for name in names]
        if not any(weights):
            self._warn(
                f"the prior gives no weight to any of this episode's goals, such as {names[0]!r}, "
                "so it is uniform in such episodes"
            )
        return prior_weights(weights if any(weights) else None, names)


def _is_by_name(prior: Prior) -> bool:
    return isinstance(prior, Mapping) and bool(prior) and all(isinstance(name, str) for name in prior)
