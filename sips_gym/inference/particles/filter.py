"""Particle SIPS: the paper's Algorithm 1. It takes noisy and missing observations."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.behaviour import Behaviour
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.kind import Kind, table_of
from sips_gym.agents.model import AgentModel
from sips_gym.errors import SipsGymError, check_integer, check_number
from sips_gym.inference.evidence import Change, SeenAction
from sips_gym.inference.noise import NoisyStep, ObservationNoise
from sips_gym.inference.observer import Observer
from sips_gym.inference.particles import rejuvenation
from sips_gym.inference.particles.traces import Datum, GoalEvidence, TimeSlice, extend
from sips_gym.inference.prediction import predict
from sips_gym.planning.arrays import Floats
from sips_gym.planning.workspace import DEFAULT_CACHE_MB
from sips_gym.planning.world import WAIT, Features, Transition, World

_FULL_RATE_STEPS = 50
"""A move costs as much as the trace is long, so after this many steps moves are made ever more rarely."""


@dataclass(frozen=True, kw_only=True)
class ParticleSIPS:
    """The settings of the particle filter. The defaults are those of the paper's Table 1a.

    Under `noise=`, "sips" is this filter with 30 particles a goal and two rejuvenation moves. Each particle
    keeps its own map of what an explorer has seen. A `StuckActor` is taken to be random, and a `ValueActor`
    always counts as having a goal. If no particle can explain a step, which needs zero noise, the step is
    passed over and its log probability is -inf.

    It departs from the paper's Algorithm 1 in these ways:

    - Goals are proposed by softmax(-h) and not softmax(h), since the paper's text asks for near goals. That
      is mixed with 10% of a uniform draw, so that far goals can return.
    - The goal move's ratio includes the prior, which need not be uniform.
    - h is taken at the best-fitting particle and not at the noisy observation, since it is defined on states.
    - Slips and chance outcomes are drawn given the observation, which lowers the variance.
    - After 50 steps, rejuvenation follows a resampling only with probability 50 / t, since a move costs as
      much as the episode is long.

    Attributes:
        agent: The model of the watched agent.
        noise: The observation noise that the filter assumes.
        particles_per_goal: The paper's k, over the number of goals.
        resample_threshold: The paper's c: resample when the effective sample size is below this share.
        rejuvenation_moves: How many Metropolis-Hastings moves each particle makes after resampling.
        goal_move_probability: The paper's p_g: the share of those moves that propose a new goal.
        cache_mb: The limit on the memory for states and estimates.
    """

    agent: AgentModel | Kind = field(default_factory=BoundedPlanner)
    noise: ObservationNoise = field(default_factory=ObservationNoise)
    particles_per_goal: int = 10
    resample_threshold: float = 0.25
    rejuvenation_moves: int = 0
    goal_move_probability: float = 0.25
    cache_mb: float = DEFAULT_CACHE_MB

    def __post_init__(self) -> None:
        AgentModel.of(self.agent)
        if not isinstance(self.noise, ObservationNoise):
            raise SipsGymError(f"noise must be an ObservationNoise, not {self.noise!r}")
        check_integer("particles_per_goal", self.particles_per_goal, 1)
        check_number("resample_threshold", self.resample_threshold, 0, 1)
        check_integer("rejuvenation_moves", self.rejuvenation_moves)
        check_number("goal_move_probability", self.goal_move_probability, 0, 1)
        check_number("cache_mb", self.cache_mb)

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> ParticleFilter:
        return ParticleFilter(world, prior, self, seed)


class _WeighedStep(NamedTuple):
    """The particles' log weights before a step, their slices after it, and its `NoisyStep.log_perfect`."""

    log_weights: Floats
    slices: list[TimeSlice]
    log_perfect: float


class ParticleFilter(Observer):
    """Keeps weighted particles, each a hypothesis about the agent's goal, plans and states."""

    def __init__(self, world: World[Any], prior: Floats, settings: ParticleSIPS, seed: int) -> None:
        super().__init__(world, prior)
        self._settings = settings
        self._seed = seed
        self._behaviour = Behaviour(world, AgentModel.of(settings.agent), prior, settings.cache_mb)
        self.kind_names = AgentModel.of(settings.agent).kind_names
        self.reset(None)

    def reset(self, state: Any) -> None:
        """Give each goal the same number of particles, weighted by the prior."""
        self._rng = np.random.default_rng(self._seed)
        goals = np.flatnonzero(self.prior).repeat(self._settings.particles_per_goal)
        self._traces = [
            [TimeSlice(state, self._behaviour.new_latent(goal, self._rng))] for goal in goals.tolist()
        ]
        self._log_weights = np.log(self.prior[goals] / self._settings.particles_per_goal)
        self._data: list[Datum] = []
        self._last_seen = state
        self.log_probability = 0.0
        self._last_step: _WeighedStep | None = None

    def update(self, action: SeenAction, state: Any) -> None:
        if action is ...:
            raise SipsGymError(
                'the particle filter needs None for each unseen step. For ..., use observer="sips", no noise'
            )
        if self._traces[0][0].state is None:
            raise SipsGymError("call reset(state) before update")
        evidence = NoisyStep(self.world, self._settings.noise, self._as_modelled(action), state)
        self._behaviour.workspace.trim()
        if self._effective_sample_size() < self._settings.resample_threshold * len(self._traces):
            self._resample()
            self._rejuvenate()
        exact = state is not None and not isinstance(state, Features)
        if not self._extend(evidence):
            # No particle survives the step, so it is passed over, and the particles are put back on track.
            self._extend(Change(state) if exact else NoisyStep(self.world, self._settings.noise, None, None))
            self.log_probability = -math.inf
            self._last_step = _WeighedStep(
                self._log_weights, [trace[-1] for trace in self._traces], -math.inf
            )
        self._last_seen = state if exact else None

    def intervene(self, state: Any) -> None:
        self._extend(Change(state))
        self._last_seen = state

    @property
    def posterior(self) -> Floats:
        return self._marginal([trace[-1].latent.goal for trace in self._traces], len(self.prior))

    @property
    def states_visited(self) -> int:
        return self._behaviour.workspace.states_visited

    @property
    def kind_posterior(self) -> Floats:
        return self._marginal([trace[-1].latent.kind for trace in self._traces], len(self._behaviour.slips))

    @property
    def step_likelihoods(self) -> Floats:
        """The last observation's probability under each goal, noise included. It is 0 with no particles."""
        if self._last_step is None:
            return np.ones(len(self.prior))
        log_weights, slices, log_perfect = self._last_step
        goals, weights = np.array([new.latent.goal for new in slices]), np.exp(log_weights)
        likelihoods = np.exp([log_perfect - new.loss for new in slices])
        by_goal = np.zeros(len(self.prior))
        for goal in np.unique(goals[weights > 0]):
            by_goal[goal] = np.average(likelihoods[goals == goal], weights=weights[goals == goal])
        return by_goal

    @property
    def no_goal_probability(self) -> float:
        return float(self.kind_posterior @ np.logical_not(self._behaviour.model.have_goals))

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        heaviest = {self._traces[i][-1].latent.goal: self._traces[i][-1] for i in self._log_weights.argsort()}
        posterior, plans = self.posterior, {}
        for goal, (state, latent, _, _) in sorted(heaviest.items()):
            if self._last_seen is not None and state != self._last_seen:
                state, latent = self._last_seen, latent._replace(plan=())
            if posterior[goal] >= threshold:
                plans[goal] = predict(self._behaviour.workspace, self._behaviour.model, latent, state)
        return plans

    def _reweight(self, log_likelihoods: Floats) -> bool:
        """It joins the data, so that rejuvenation weighs it too."""
        return self._extend(GoalEvidence(log_likelihoods))

    def _as_modelled(self, action: int | None) -> int | None:
        """An action that is known not to apply is a wait."""
        if action is None or self._last_seen is None:
            return action
        return action if self._behaviour.workspace.graph.outcomes(self._last_seen, action) else WAIT

    def _effective_sample_size(self) -> float:
        return float(1 / np.exp(2 * self._log_weights).sum())

    def _resample(self) -> None:
        """Systematic resampling: one random offset, so a goal keeps close to its fair share."""
        count = len(self._traces)
        cumulative = np.exp(self._log_weights).cumsum()
        points = (np.arange(count) + self._rng.random()) / count * cumulative[-1]
        self._traces = [self._traces[i].copy() for i in cumulative.searchsorted(points)]
        self._log_weights = np.full(count, -math.log(count))

    def _rejuvenate(self) -> None:
        if not self._data:
            return
        behaviour, data, rng = self._behaviour, self._data, self._rng
        # A noisy observation need not be a state, so the particle that fits it best stands in for it.
        here = self._last_seen
        if here is None:
            here = min((trace[-1] for trace in self._traces), key=lambda last: last.loss).state
        proposal = rejuvenation.goal_proposal(
            behaviour.workspace.graph.estimates(
                here, table_of(behaviour.workspace, behaviour.model.kinds[0])
            ),
            self.prior,
        )
        rate = min(1.0, _FULL_RATE_STEPS / len(data))
        for index, trace in enumerate(self._traces):
            for _ in range(rng.binomial(self._settings.rejuvenation_moves, rate)):
                behaviour.workspace.trim()
                if rng.random() < self._settings.goal_move_probability:
                    trace = rejuvenation.change_goal(behaviour, trace, data, proposal, rng)
                else:
                    trace = rejuvenation.replan(behaviour, trace, data, rng)
            self._traces[index] = trace
        for datum in data:
            if isinstance(datum, NoisyStep):
                datum.forget()

    def _extend(self, datum: Datum) -> bool:
        """Extend and reweight the particles, unless the datum rules them all out."""
        slices = [extend(self._behaviour, trace[-1], datum, self._rng) for trace in self._traces]
        log_weights = self._log_weights - [new.loss for new in slices]
        if (best := log_weights.max()) == -math.inf:
            return False
        log_total = math.log(np.exp(log_weights - best).sum())
        if isinstance(datum, NoisyStep):
            self.log_probability = float(best + log_total + datum.log_perfect)
            self._last_step = _WeighedStep(self._log_weights, slices, datum.log_perfect)
            datum.forget()
        self._log_weights = log_weights - best - log_total
        if self._settings.rejuvenation_moves:
            self._data.append(datum)
            for trace, new in zip(self._traces, slices, strict=True):
                trace.append(new)
        else:
            self._traces = [[new] for new in slices]
        return True

    def _marginal(self, values: list[int], length: int) -> Floats:
        totals = np.bincount(values, np.exp(self._log_weights), length)
        return np.asarray(totals / totals.sum())
