"""Observation noise: how what is seen of a step may differ from what happened."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.world import Features, World

MISTAKEN_ACTION = 0.001
"""The odds that an action seen in an unknown state was not the one taken, so that no guess is fatal."""


@dataclass(frozen=True, kw_only=True)
class ObservationNoise:
    """The noise on each step. The defaults are the paper's.

    Attributes:
        flip: The probability that each fact is seen wrongly. In a world without `features`, the odds of
            mistaking one state for another are those of one flipped fact.
        sigma: The standard deviation of the Gaussian noise on each numeric fluent.
        action_error: Likewise the probability of mistaking the action, or None if actions are not seen.
            Where they are the only evidence, as under `policy=`, None means 0.
        missing: The probability that a step is not seen at all.
    """

    flip: float = 0.05
    sigma: float = 0.25
    action_error: float | None = None
    missing: float = 0.0

    def __post_init__(self) -> None:
        check_number("flip", self.flip, 0, 0.5, ends="[)")
        check_number("sigma", self.sigma)
        check_number("missing", self.missing, 0, 1)
        if self.action_error is not None:
            check_number("action_error", self.action_error, 0, 0.5, ends="[)")

    def corrupt(
        self, world: World[Any], action: int, state: Any, rng: np.random.Generator
    ) -> tuple[int | None, Any]:
        """Sample what is seen of a step. An action that would be mistaken is reported as not seen."""
        if rng.random() < self.missing:
            return None, None
        seen = None if self.action_error is None or rng.random() < self.action_error else action
        if (features := world.features(state) if self.flip or self.sigma else None) is None:
            return seen, state
        facts = features.facts ^ (rng.random(len(features.facts)) < self.flip)
        return seen, Features(facts, features.numbers + rng.normal(0, self.sigma, len(features.numbers)))


class NoisyStep:
    """What was seen of one step, and how well each hypothesis about that step fits it.

    A misfit is a negative log likelihood, measured from that of a perfect fit.

    Attributes:
        log_perfect: The log likelihood of a perfect fit.
        tolerance: A misfit that noise alone would rarely exceed.
    """

    def __init__(self, world: World[Any], noise: ObservationNoise, action: int | None, seen: Any) -> None:
        self._world, self._noise = world, noise
        # Noise that has no place for actions still needs one where the action is all that was seen.
        self._action = action if noise.action_error is not None or seen is None else None
        self._action_error = MISTAKEN_ACTION if noise.action_error is None else noise.action_error
        self._seen = seen
        self._features = None if seen is None else _features(world, seen)
        self._misfits: dict[Any, float] = {}
        facts, numbers = (int(seen is not None), 0) if self._features is None else map(len, self._features)
        self.log_perfect = facts * math.log1p(-noise.flip)
        if noise.sigma:
            self.log_perfect -= numbers * math.log(noise.sigma * math.sqrt(2 * math.pi))
        self.tolerance = 1e-9
        if isinstance(seen, Features):
            flips, penalty = facts * noise.flip, _penalty(noise.flip) if noise.flip else 0.0
            self.tolerance += flips * penalty + numbers / 2 + 2 * math.sqrt(flips * penalty**2 + numbers / 2)

    def misfit(self, action: int, state: Any) -> float:
        """Return the misfit of a step, which is infinite if it cannot have been the one seen."""
        if (misfit := self._misfits.get(state)) is None:
            misfit = self._misfits[state] = self._state_misfit(state)
        if self._action is not None and action != self._action:
            return misfit + _penalty(self._action_error)
        return misfit

    def forget(self) -> None:
        """Free the misfits that have been worked out."""
        self._misfits.clear()

    def _state_misfit(self, state: Any) -> float:
        if self._features is None:
            return 0.0 if self._seen is None or state == self._seen else _penalty(self._noise.flip)
        facts, numbers = self._world.features(state) or self._features
        if (facts.shape, numbers.shape) != (self._features.facts.shape, self._features.numbers.shape):
            raise SipsGymError(f"an observation needs {len(facts)} facts and {len(numbers)} numbers")
        flips = int(np.count_nonzero(facts != self._features.facts))
        misfit = flips * _penalty(self._noise.flip) if flips else 0.0
        if len(numbers) and (distance := math.dist(numbers.tolist(), self._features.numbers.tolist())):
            misfit += min(distance / self._noise.sigma, 1e100) ** 2 / 2 if self._noise.sigma else math.inf
        return misfit


def _features(world: World[Any], seen: Any) -> Features | None:
    if not isinstance(seen, Features):
        return world.features(seen)
    if type(world).features is World.features:
        raise SipsGymError(
            f"{type(world).__name__} needs a features(state) method to take noisy observations"
        )
    features = Features(np.asarray(seen.facts, np.bool_), np.asarray(seen.numbers, np.float64))
    if not np.isfinite(features.numbers).all():
        raise SipsGymError(f"an observation's numbers must be finite, but are {features.numbers}")
    return features


def _penalty(error: float) -> float:
    return math.log((1 - error) / error) if error else math.inf
