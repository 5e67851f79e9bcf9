"""The filter for an agent that follows a policy. It sums exactly over goals, sharpnesses and lapses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from gymnasium import spaces

from sips_gym.errors import SipsGymError
from sips_gym.inference.observer import Observer
from sips_gym.planning.world import Floats, World
from sips_gym.wrappers.adapters.policies.preferences import log_likelihood_at_random
from sips_gym.wrappers.adapters.policies.readers import Reader

SHARPNESSES: Floats = np.exp2(
    np.arange(-3.0, 11.0)
)  # wide enough for Q-values, whose scale is that of the rewards
LAPSES = np.array([0.01, 0.1, 0.3])  # how often an agent picks any action instead
_AIMLESS = 0.02  # the prior probability of an agent that always does
_LEAST_LOG_WEIGHT = -400.0  # Finite, so that a goal can come back from any depth.
_NO_MODEL = (
    'with policy= there is no model of the env, so nothing can plan in it: use observer="sips", with no '
    "noise= and no goal_unreachable, and let the policy itself act"
)


@dataclass(frozen=True, eq=False)
class Shown:
    """What the policy would be shown under each goal. None of it depends on the true goal."""

    observations: Sequence[Any]
    masks: Any


class PolicyWorld(World[Shown]):
    """Stands for an env whose rules are not known."""

    def __init__(self, goal_names: Sequence[str], reader: Reader, actions: spaces.Space[Any]) -> None:
        self.goal_names, self.reader, self.actions = tuple(goal_names), reader, actions

    def transitions(self, state: Shown) -> NoReturn:
        raise SipsGymError(_NO_MODEL)

    def new_state_graph(self) -> NoReturn:
        raise SipsGymError(_NO_MODEL)

    def features(self, state: Shown) -> NoReturn:
        raise SipsGymError(_NO_MODEL)

    def is_goal(self, state: Shown, goal: int) -> bool:
        return False


class FollowsPolicy:
    """The settings of a `PolicyObserver`."""

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> PolicyObserver:
        assert isinstance(world, PolicyWorld)
        return PolicyObserver(world, prior)


class PolicyObserver(Observer):
    """Infers the goal together with how closely the agent follows the policy.

    Its kinds of agent are one for each of `sharpnesses`, and then one that has no goal and acts at random.
    """

    world: PolicyWorld
    sharpnesses = tuple(SHARPNESSES.tolist())

    def __init__(self, world: PolicyWorld, prior: Floats) -> None:
        super().__init__(world, prior)
        self._at_random = log_likelihood_at_random(world.actions)
        self.reset(None)

    def reset(self, state: Shown | None) -> None:
        self._shown, self._memory = state, None
        shape = len(LAPSES), len(SHARPNESSES), len(self.prior)
        self._weights = np.broadcast_to((1 - _AIMLESS) * self.prior / math.prod(shape[:2]), shape)
        self._aimless, self.log_probability = _AIMLESS, 0.0

    def update(self, action: Any, state: Shown) -> None:
        if self._shown is None:
            raise SipsGymError("call reset(state) before update")
        preferences, self._memory = self.world.reader.read(
            self._shown.observations, self._shown.masks, self._memory
        )
        # Likelihoods are relative to that of acting at random, so the aimless agent's is 1.
        log_ratios = preferences.log_likelihoods(action, SHARPNESSES) - self._at_random
        if np.isnan(log_ratios).any():
            raise SipsGymError("the policy gave NaN. Is there one in the observation, or in its weights?")
        lapses = LAPSES[:, None, None]
        joint = self._weights * (lapses + (1 - lapses) * np.exp(np.minimum(log_ratios, -_LEAST_LOG_WEIGHT)))
        evidence = float(joint.sum()) + self._aimless
        least = math.exp(_LEAST_LOG_WEIGHT)
        self._weights = np.maximum(joint / evidence, least * self.prior)
        self._aimless = max(self._aimless / evidence, least)
        self._shown, self.log_probability = state, math.log(evidence) + self._at_random

    def intervene(self, state: Shown) -> None:
        self._shown = state

    @property
    def posterior(self) -> Floats:
        return self._weights.sum(axis=(0, 1)) + self._aimless * self.prior  # type: ignore[no-any-return]

    @property
    def no_goal_probability(self) -> float:
        return self._aimless

    @property
    def kind_posterior(self) -> Floats:
        return np.append(self._weights.sum(axis=(0, 2)), self._aimless)

    @property
    def sharpness(self) -> float:
        """The geometric mean of the sharpness: 1 for the policy itself, and high for its best action."""
        return math.exp(np.average(np.log(SHARPNESSES), weights=self._weights.sum(axis=(0, 2))))

    @property
    def lapse(self) -> float:
        """The expected share of steps on which the agent picks any action instead."""
        return float(np.average(LAPSES, weights=self._weights.sum(axis=(1, 2))))
