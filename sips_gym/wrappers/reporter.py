"""The entries that our wrappers add to `info`."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.inference.checked import checked_diagnostic, checked_posterior
from sips_gym.inference.observer import Observer
from sips_gym.inference.unreachable import UnreachableGoals
from sips_gym.jit import kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World
from sips_gym.wrappers.info import copied_info

_DIAGNOSTICS = ("kind_posterior", "step_likelihoods", "goal_unreachable")


class Reporter:
    """Reports what an observer believes about one set of candidates.

    Args:
        world: The model that they belong to.
        goals: How many there are.
        max_goals: The length to pad to, if their number changes from episode to episode.
        vectors: The candidates as an array, if they are points.
        diagnostics: The optional entries to add.
    """

    def __init__(
        self,
        world: World[Any],
        goals: int,
        max_goals: int | None,
        vectors: Floats | None,
        diagnostics: Collection[str],
    ) -> None:
        self._length, self._vectors, self._diagnostics = max_goals, vectors, diagnostics
        self._mask = None if max_goals is None else padded(np.ones(goals), max_goals)
        self._unreachable = UnreachableGoals(world) if "goal_unreachable" in diagnostics else None

    def report(self, info: dict[str, Any], observer: Observer, state: Any) -> dict[str, Any]:
        """Return an env's `info` with our entries added. `state` is None until the agent has appeared."""
        posterior = checked_posterior(observer)
        info = copied_info(info)
        info["goal_posterior"] = posterior if self._mask is None else padded(posterior, self._length)
        info["goal_entropy"] = _entropy(posterior)
        info["step_log_probability"] = observer.log_probability
        info["no_goal_probability"] = observer.no_goal_probability
        if self._mask is not None:
            info["goal_mask"] = self._mask.copy()
        if self._vectors is not None:
            info["goal_estimate"] = posterior.dot(self._vectors)
        if "kind_posterior" in self._diagnostics:
            info["kind_posterior"] = checked_diagnostic(observer, "kind_posterior")
        if "step_likelihoods" in self._diagnostics:
            likelihoods = checked_diagnostic(observer, "step_likelihoods", len(posterior))
            info["step_likelihoods"] = padded(likelihoods, self._length)
        if self._unreachable is not None:
            mask = np.zeros(len(posterior)) if state is None else self._unreachable.at(state)
            info["goal_unreachable"] = padded(mask.astype(np.float64), self._length)
        return info


def padded(values: Floats, length: int | None) -> Floats:
    """Return some values, followed by zeros up to a length if one is given."""
    if length is None or length == len(values):
        return values
    result = np.zeros(length)
    result[: len(values)] = values
    return result


@direct
@kernel
def _entropy(posterior: Floats) -> float:
    """Return the entropy in nats."""
    total = 0.0
    for goal in range(len(posterior)):
        if posterior[goal] > 0:
            total -= posterior[goal] * math.log(posterior[goal])
    return abs(total)


def checked_diagnostics(diagnostics: Collection[str]) -> list[str]:
    """Return the names that a user gave as `diagnostics=`, or raise."""
    if not isinstance(diagnostics, Collection):
        raise SipsGymError(f"diagnostics must be a list such as {list(_DIAGNOSTICS)}, not {diagnostics!r}")
    names = [diagnostics] if isinstance(diagnostics, str) else list(diagnostics)
    for name in names:
        if name not in _DIAGNOSTICS:
            raise unknown_name("diagnostic", name, _DIAGNOSTICS)
    return names
