"""The filter's view of a pilot: a mode for each level of noise, delay and style.

A fast control loop sees one slip of the hand many times over. So each step's log likelihood is weighted by
the share of an independent sample that it is worth, which is estimated from the pilot's errors so far.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from sips_gym.inference.evidence import Change, Evidence
from sips_gym.inference.filter import GoalFilter, StepLikelihood
from sips_gym.inference.forward import Belief, FilterUpdate, Modes
from sips_gym.inference.likelihoods.policy import NO_GOAL, ActionDistributions, PolicySIPS
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World
from sips_gym.policies.hedging import hedged_action
from sips_gym.policies.pilot.inputs import Stimulus, input_model

_DELAYS = (0, 1, 3, 10, 20, 40)  # in steps: a reaction time, at from 1 to 100 steps a second
_MOMENTUM_RATE = 0.02  # Momentum is a mean over about 50 steps.
_GOAL_SWITCH = 1e-4  # for each step. It is small, since a step is often a small share of a sample.
_LEAST_WEIGHT = 0.05  # Even an input that is held must count, as one sample in every 20 steps.


class PilotState(NamedTuple):
    """What the policy would now do under each goal, and the action that the env was last given."""

    distributions: ActionDistributions
    applied: Any


class PilotLikelihood(StepLikelihood):
    """Scores a pilot's inputs. The env's steps are changes, which say nothing about the goal.

    Attributes:
        inputs: The model of one input.
        shape: That of the modes which have a goal: (noises, delays, styles). The last mode has none.
    """

    def __init__(self, space: spaces.Space[Any]) -> None:
        self._space, self.inputs = space, input_model(space)
        self.shape = len(self.inputs.noises), len(_DELAYS), len(self.inputs.styles)
        count = math.prod(self.shape)
        self.modes = Modes(
            prior=[(1 - PolicySIPS.no_goal) / count] * count + [PolicySIPS.no_goal],
            has_goal=[True] * count + [False],
            kinds=[*np.indices(self.shape)[0].flat, len(self.inputs.noises)],
            kind_names=(*(f"noise {noise:.2g}" for noise in self.inputs.noises), NO_GOAL),
            goal_switch=_GOAL_SWITCH,
        )

    def reset(self, state: ActionDistributions) -> None:
        at_rest, kept = Stimulus(state, np.zeros(spaces.flatdim(self._space))), 1 + max(_DELAYS)
        self._recent = deque([at_rest] * kept, kept)  # the latest first
        self._errors = Autocorrelation()

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        now = self._recent[0]
        if isinstance(evidence, Change):
            distributions, applied = evidence.state
            momentum = now.momentum + _MOMENTUM_RATE * (self._flat(applied) - now.momentum)
            self._recent.appendleft(Stimulus(distributions, momentum))
            return []
        if self.inputs.is_idle(evidence.action):
            return []
        expected = hedged_action(now.distributions, belief.goals, self._space)
        self._errors.add(self._flat(evidence.action) - self._flat(expected))
        weight = max(self._errors.sample_share, _LEAST_WEIGHT)
        stimuli = [self._recent[delay] for delay in _DELAYS]
        return [FilterUpdate(weight * self.inputs.log_likelihoods(evidence.action, stimuli))]

    def _flat(self, action: Any) -> Floats:
        return np.asarray(spaces.flatten(self._space, action), np.float64)


class Autocorrelation:
    """A running estimate of the correlation between each vector of a series and the one before."""

    def __init__(self) -> None:
        self._last: Floats | float = 0.0
        self._products = self._squares = 0.0

    def add(self, vector: Floats) -> None:
        """Take in the next vector."""
        self._products += float(np.sum(vector * self._last))
        self._squares += float(vector @ vector)
        self._last = vector

    @property
    def sample_share(self) -> float:
        """The effective sample size of one vector, as in an AR(1) series, and at most 1."""
        correlation = max(self._products, 0.0) / (self._squares or 1.0)
        return (1 - correlation) / (1 + correlation)


class PilotObserver(GoalFilter):
    """The filter on a `PilotLikelihood`. Its kinds are one for each level of noise, and one with no goal."""

    _likelihood: PilotLikelihood

    def __init__(self, world: World[Any], prior: Floats, space: spaces.Space[Any]) -> None:
        super().__init__(world, prior, PilotLikelihood(space))

    @property
    def noise(self) -> float:
        """The expected noise: a standard deviation in halves of the range, or a share of random inputs."""
        return float(np.average(self._likelihood.inputs.noises, weights=self.kind_posterior[:-1]))

    @property
    def delay(self) -> float:
        """The expected number of steps by which the pilot lags."""
        weights = self._shown.weights[:-1].sum(axis=1).reshape(self._likelihood.shape)
        return float(np.average(_DELAYS, weights=weights.sum(axis=(0, 2))))
