"""Collapsed SIPS: the same agent model as the particle filter, for steps that are seen exactly.

It sums over goals, agent kinds, search budgets and the times at which the agent replanned. Only the
searches are sampled. Arrays have shape (kinds, goals).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.behaviour import DEFAULT_CACHE_MB, Behaviour, Mind
from sips_gym.agents.model import AgentModel, Kind
from sips_gym.agents.plan_trees import descend
from sips_gym.errors import SipsGymError, check_integer, check_number
from sips_gym.inference.memory import Memory, Step
from sips_gym.inference.observer import Observer, overrun_losses, require_exact
from sips_gym.inference.populations import DEFAULT_POPULATION
from sips_gym.inference.prediction import predict
from sips_gym.planning.arrays import Records
from sips_gym.planning.world import WAIT, Floats, Transition, World

_NEGLIGIBLE = 1e-4  # a share of a hypothesis below which its plans are not worth following


@dataclass(frozen=True, kw_only=True)
class CollapsedSIPS:
    """The settings of the collapsed filter. The defaults are those of `observer="sips"`.

    Attributes:
        agent: The model of the watched agent.
        search_effort: How much to search at each step: a number of expansions, each counted at its
            branching factor times the world's `state_cost`. It comes to roughly as many microseconds.
        max_searches: The most searches for one goal and kind at one step.
        smoothing: How many searches' worth of weight goes to plans that no search found.
        cache_mb: The limit on the memory for states, estimates and plans. It never affects the posterior.
    """

    agent: AgentModel | Kind = DEFAULT_POPULATION
    search_effort: float = 10_000
    max_searches: int = 32
    smoothing: float = 1.0
    cache_mb: float = DEFAULT_CACHE_MB

    def __post_init__(self) -> None:
        AgentModel.of(self.agent)
        check_number("search_effort", self.search_effort)
        check_integer("max_searches", self.max_searches)
        check_number("smoothing", self.smoothing, ends="()")
        check_number("cache_mb", self.cache_mb)

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> CollapsedFilter:
        return CollapsedFilter(world, prior, self, seed)


class _Intention(NamedTuple):
    """The plans of one earlier replanning that agree with every step since."""

    kind: int
    goal: int
    tree: Records
    node: int
    pending: float  # the weight of the plans that go on from the node
    scale: float  # the probability of a unit of weight, given the kind and goal


class CollapsedFilter(Observer):
    """The forward algorithm over when the agent last replanned, for each kind and goal."""

    def __init__(self, world: World[Any], prior: Floats, settings: CollapsedSIPS, seed: int) -> None:
        super().__init__(world, prior)
        self._settings = settings
        self._behaviour = Behaviour(world, AgentModel.of(settings.agent), prior, settings.cache_mb)
        self._memory = Memory(self._behaviour, seed)
        self._slips = np.array(self._behaviour.slips)[:, None]
        self._searches_per_effort = self._memory.searches_per_effort()[:, None]
        self.reset(None)

    def reset(self, state: Any) -> None:
        self._state = state
        self._intentions: list[_Intention] = []
        self._weights: Floats
        self._log_weights: Floats
        self._set_weights(np.outer(self._behaviour.kind_prior, self.prior))
        self.log_probability = 0.0

    def update(self, action: int | None, state: Any) -> None:
        if self._state is None:
            raise SipsGymError("call reset(state) before update")
        step = self._memory.step(self._state, require_exact(self, action, state), state)
        if self._behaviour.model.goal_switch:
            self._switch_goals(self._behaviour.model.goal_switch)
        planned = self._replan(step)
        self._follow_plans(step, planned)
        if self.world.stops_at_goal:
            self._log_weights = self._log_weights - overrun_losses(self.world, self._state)
        self._reweight(self._slips * step.unplanned + (1 - self._slips) * planned)
        self._state = state

    def intervene(self, state: Any) -> None:
        if state != self._state:
            self._state, self._intentions = state, []

    @property
    def posterior(self) -> Floats:
        return self._weights.sum(axis=0)  # type: ignore[no-any-return]

    @property
    def states_visited(self) -> int:
        return self._behaviour.states_visited

    @property
    def kind_posterior(self) -> Floats:
        return self._weights.sum(axis=1)  # type: ignore[no-any-return]

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        kinds = self._weights.argmax(axis=0)
        return {
            goal: predict(self._behaviour, Mind(goal, int(kinds[goal])), self._state)
            for goal in np.flatnonzero(self.posterior >= threshold).tolist()
        }

    def _switch_goals(self, probability: float) -> None:
        kept = (1 - probability) * self._weights
        self._set_weights(kept + probability * np.outer(self.kind_posterior, self.prior))
        self._rescale(kept / np.maximum(self._weights, 1e-300))

    def _replan(self, step: Step) -> Floats:
        """Start intentions where no plan is left. Return the step's probability under plans outside them."""
        replanning = np.ones(self._weights.shape)
        for kind, goal, _, _, pending, scale in self._intentions:
            replanning[kind, goal] -= pending * scale
        effort = self._settings.search_effort / step.branching
        deserved = self._weights * replanning * self._searches_per_effort * effort
        # A plan that no search found is taken to be one step long, and chosen like a slip.
        planned = replanning * step.unplanned
        smoothing = self._settings.smoothing
        for kind, goal in zip(*(axis.tolist() for axis in np.nonzero(deserved >= 1)), strict=True):
            # Powers of two, so that the same few trees serve from episode to episode.
            searches = min(2 ** int(math.log2(deserved[kind, goal])), self._settings.max_searches)
            tree, waiting = self._memory.tree(Mind(goal, kind), self._state, searches)
            scale = replanning.item(kind, goal) / (searches + smoothing)
            planned[kind, goal] = scale * (
                smoothing * step.unplanned[kind, goal] + waiting * (step.action == WAIT)
            )
            self._intentions.append(_Intention(kind, goal, tree, 0, searches - waiting, scale))
        return planned

    def _follow_plans(self, step: Step, planned: Floats) -> None:
        """Move each intention down its tree, adding the probability of the step to `planned`."""
        survivors = []
        for kind, goal, tree, node, _, scale in self._intentions:
            taking, child, through, ending = descend(tree, node, step.action, step.edge)
            planned[kind, goal] += scale * taking
            if child:
                scale *= through / (through + self._settings.smoothing)
                survivors.append(_Intention(kind, goal, tree, child, through - ending, scale))
        self._intentions = survivors

    def _reweight(self, likelihoods: Floats) -> None:
        log_weights: Floats = self._log_weights + np.log(likelihoods)
        log_weights -= (best := log_weights.max())
        weights = np.exp(log_weights)
        total = weights.sum()
        self._weights, self._log_weights = weights / total, log_weights - math.log(total)
        self.log_probability = float(best) + math.log(total)
        self._rescale((1 - self._slips) / likelihoods)

    def _rescale(self, factors: Floats) -> None:
        self._intentions = [
            _Intention(kind, goal, tree, node, pending, scaled)
            for kind, goal, tree, node, pending, scale in self._intentions
            if pending * (scaled := scale * factors.item(kind, goal)) > _NEGLIGIBLE
        ]

    def _set_weights(self, weights: Floats) -> None:
        """Logs are kept as well, so that a goal can come back from any depth."""
        self._weights = weights
        self._log_weights = np.log(weights, out=np.full(weights.shape, -math.inf), where=weights > 0)
