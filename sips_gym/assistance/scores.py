"""The outcomes of an evaluation of helpers, with bootstrap confidence intervals."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sips_gym.errors import unknown_name
from sips_gym.planning.arrays import Floats
from sips_gym.scores import Estimate, bootstrap_interval, wilson_interval

NO_HELPER = "no helper"

_RESAMPLES = 2000  # enough that 50 resamples lie beyond each end of an interval
_ZERO = 1e-9  # A difference of equal means may round to this much, and a ratio over it is undefined.


class Outcomes(NamedTuple):
    """How one helper's episodes went. Arrays have shape (training runs, episodes)."""

    steps: Floats
    successes: Floats


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The outcomes of several helpers on the same episodes. It prints as a Markdown table.

    Intervals come from resampling both the episodes and the training runs. Comparisons are paired by episode.

    Attributes:
        outcomes: By the helper's name.
        returns: The sum of each helper's rewards, with shape (training runs, episodes).
    """

    outcomes: Mapping[str, Outcomes]
    returns: Mapping[str, Floats] = field(default_factory=dict)

    def steps(self, name: str) -> Estimate:
        """Return the principal's mean number of turns. A failure counts with all the turns that it took."""
        return _estimate(self._resampled(name))

    def success_rate(self, name: str) -> Estimate:
        """Return the share of episodes that reached the goal in time."""
        rate, low, high = _estimate(self._resampled(name, "successes"))
        # The bootstrap interval has no width if every episode succeeds, so it is widened to cover Wilson's.
        wilson = wilson_interval(rate, self.outcomes[name].successes.shape[1])
        return Estimate(rate, min(low, wilson.low), min(1.0, max(high, wilson.high)))

    def saving(self, name: str, against: str = NO_HELPER) -> Estimate:
        """Return the share of the principal's steps that a helper saves, compared with another."""
        return _estimate(1 - _ratio(self._resampled(name), self._resampled(against)))

    def recovered(self, name: str, of: str, against: str = NO_HELPER) -> Estimate:
        """Return a helper's saving as a share of another's, such as one that is told the goal."""
        start = self._resampled(against)
        return _estimate(_ratio(start - self._resampled(name), start - self._resampled(of)))

    def mean_return(self, name: str, against: str | None = None) -> Estimate:
        """Return the mean sum of a helper's rewards, or by how much it exceeds another's."""
        other = 0.0 if against is None else self._resampled(against, "returns")
        return _estimate(self._resampled(name, "returns") - other)

    def __repr__(self) -> str:
        columns: dict[str, Callable[[str], str]] = {"Helper": str}
        has_own_rewards = any((total != -self.outcomes[n].steps).any() for n, total in self.returns.items())
        # In an env with its own rewards where no episode succeeds, only the return is informative.
        if not has_own_rewards or any(outcome.successes.any() for outcome in self.outcomes.values()):
            columns["Success rate"] = lambda name: f"{self.success_rate(name):.1%}"
            columns["Principal's steps"] = lambda name: f"{self.steps(name):.1f}"
            columns["Steps saved"] = lambda name: "" if name == NO_HELPER else f"{self.saving(name):.0%}"
        if has_own_rewards:
            columns["Return"] = lambda name: f"{self.mean_return(name):.2f}"
        rows = [list(columns), *([cell(name) for cell in columns.values()] for name in self.outcomes)]
        header, *body = (f"| {' | '.join(row)} |" for row in rows)
        return "\n".join([header, "|---" * len(columns) + "|", *body])

    _repr_markdown_ = __repr__

    def _resampled(self, name: str, figure: str = "steps") -> Floats:
        """Return the mean, followed by each resample's. All helpers share the resamples of the episodes."""
        if name not in self.outcomes:
            raise unknown_name("helper", name, self.outcomes)
        values: Floats = self.returns[name] if figure == "returns" else getattr(self.outcomes[name], figure)
        runs, episodes = _weights(len(values), 1 + zlib.crc32(name.encode())), _weights(values.shape[1], 0)
        return np.concatenate([[values.mean()], ((runs @ values) * episodes).sum(axis=1)])


def _weights(count: int, seed: int) -> Floats:
    """Return each item's weight in each bootstrap resample, with shape (resamples, count)."""
    return np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(np.abs(denominator) > _ZERO, denominator, np.nan)


def _estimate(resampled: Floats) -> Estimate:
    return bootstrap_interval(resampled.item(0), resampled[1:])
