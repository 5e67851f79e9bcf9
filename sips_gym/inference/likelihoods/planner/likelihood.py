"""Collapsed SIPS: the particle filter's agent model, with all but the searches summed out.

A mode is a kind of agent. Given the kind and the goal, the agent may also be part of the way through a plan.
With `pending` the probability of that, and `taking` the probability that such a plan takes this step next,

    likelihood = (1 - slip) taking + (1 - (1 - slip) pending) unplanned

where `unplanned` is the step's probability without a plan. An agent with no plan left first searches for a
new one. plans.py keeps those probabilities, and hidden.py takes over while the state is unknown.

A step without a plan also depends on what the agent remembers: what it last did in that state, and what it
has seen. Both follow from the steps so far, whatever its kind and goal, so one record of each serves all.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sips_gym.agents.behaviour import Latent
from sips_gym.agents.habits import Habits
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel, changes_within_groups
from sips_gym.agents.populations import DEFAULT_POPULATION
from sips_gym.agents.value_actor import horizons_of, share_beyond
from sips_gym.errors import SipsGymError, check_integer, check_number
from sips_gym.inference.cache import LikelihoodCache
from sips_gym.inference.evidence import Change, Evidence, SeenAction, sighting
from sips_gym.inference.filter import GoalFilter, StepLikelihood
from sips_gym.inference.forward import Belief, FilterUpdate, Modes
from sips_gym.inference.likelihoods.planner.hidden import HiddenStates, only_step
from sips_gym.inference.likelihoods.planner.plans import PendingPlans, kind_records
from sips_gym.inference.prediction import predict
from sips_gym.inference.saved import savable
from sips_gym.inference.settings import FilterSettings
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.workspace import DEFAULT_CACHE_MB
from sips_gym.planning.world import WAIT, Features, Transition, World


@savable
@dataclass(frozen=True, kw_only=True)
class CollapsedSIPS(FilterSettings):
    """The settings of the planner likelihood. The defaults are those of `observer="sips"`.

    Attributes:
        agent: The model of the watched agent.
        search_effort: How much to search at each step: a number of expansions, each counted at its
            branching factor times the world's `state_cost`. It comes to roughly as many microseconds.
        max_searches: The most searches for one goal and kind at one step.
        smoothing: A pseudo-count, in searches, that mixes the sampled plans with the one-step policy.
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

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> GoalFilter:
        return GoalFilter(world, prior, PlannerLikelihood(self._make_cache(world, seed), self))

    def _make_cache(self, world: World[Any], seed: int) -> LikelihoodCache:
        return LikelihoodCache(world, self._model, seed, self.cache_mb)

    @cached_property
    def _model(self) -> AgentModel:
        return AgentModel.of(self.agent)

    def _constants(self, cache: LikelihoodCache) -> tuple[Modes, Floats, Records]:
        """Return the modes, the horizons and `kind_records`. Many worlds last for only one episode."""
        model, state_cost = cache.model, cache.world.state_cost
        is_whole = model is self._model  # or else it has lost its explorers
        if (key := (is_whole, state_cost)) not in self._constants_by_key:
            kinds = kind_records(model, self.search_effort / state_cost, self.smoothing, self.max_searches)
            self._constants_by_key[key] = (
                modes_of(model, self._model.kind_names),
                horizons_of(model.kinds),
                kinds,
            )
        return self._constants_by_key[key]

    @cached_property
    def _constants_by_key(self) -> dict[tuple[bool, float], tuple[Modes, Floats, Records]]:
        return {}


def modes_of(model: AgentModel, kind_names: tuple[str, ...] = ()) -> Modes:
    """Return a population's kinds as the filter's modes."""
    changes = np.ndenumerate(changes_within_groups(model))
    return Modes(
        prior=model.kind_prior.tolist(),
        has_goal=model.have_goals,
        kinds=range(len(model.kinds)),
        kind_names=kind_names,
        goal_switch=model.goal_switch,
        changes=[(old, new, rate) for (old, new), rate in changes if rate and old != new],
        mode_switch=model.group_switch,
    )


class PlannerLikelihood(StepLikelihood):
    """The probability of an action, for a population of agents of which some search for plans."""

    def __init__(self, cache: LikelihoodCache, settings: CollapsedSIPS) -> None:
        self._cache = cache
        self.modes, self._horizons, kinds = settings._constants(cache)
        self._merges_waits = cache.model.merges_waits_in(cache.world)
        self._plans = PendingPlans(kinds)
        self._update = FilterUpdate(np.empty((len(cache.model.kinds), len(cache.world.goal_names))))
        self.reset(None)

    def reset(self, state: Any) -> None:
        self._habits = Habits(self._cache.world)
        self._costs: Floats | None = None
        self._known: bytes | None = None
        self._move_to(state)

    def _move_to(self, state: Any) -> None:
        """Go on from a state that no plan expected."""
        self._state = state
        self._hidden: HiddenStates | None = None
        self._is_pausing = False
        self._plans.clear()

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        if isinstance(evidence, Change):
            if evidence.state != self._state or self._hidden:
                self._move_to(evidence.state)
            return []
        if self._state is None:
            raise SipsGymError("call reset(state) before update")
        action, state = evidence.action, evidence.state
        if isinstance(state, Features):
            raise SipsGymError("for noisy features, give the observer noise=ObservationNoise(...)")
        if action is None or action is ... or state is None or self._hidden:
            if self._hidden or not (step := only_step(self._cache, self._state, action, state)):
                return self._seen_in_part(action, state, belief)
            action, state = step
        is_wait = state == self._state and (action == WAIT or self._cache.is_wait(state, action))
        if is_wait and self._is_pausing:
            return []
        action = WAIT if is_wait else action
        self._look()
        choice = self._cache.choice(self._state, action, state, self._known)
        if self._plans.are_possible(branching := choice.table.shape[1]):
            self._search_for_plans(branching, belief)
        self._plans.follow(choice, self._habits.record(self._state, action), self._update.log_likelihood)
        self._state, self._is_pausing, self._costs = state, is_wait and self._merges_waits, choice.costs
        return [self._update]

    @property
    def states_visited(self) -> int:
        return self._cache.states_visited

    def aimless_share(self, belief: Belief) -> float:
        return 0.0 if self._costs is None else share_beyond(belief.weights, self._horizons, self._costs)

    def predicted_plans(self, belief: Belief, goals: list[int]) -> dict[int, list[Transition]]:
        kinds = belief.weights.argmax(axis=0).tolist()
        with self._cache.working() as workspace:
            return {
                goal: predict(workspace, self._cache.model, Latent(goal, kinds[goal]), self._state)
                for goal in goals
            }

    def _look(self) -> None:
        if self._cache.sensor is not None and not self._is_pausing:
            self._known = self._cache.sensor.look(self._state, self._known)

    def _search_for_plans(self, branching: int, belief: Belief) -> None:
        plans = self._plans
        for kind, goal, searches, replanning in plans.allocate_searches(belief, branching):
            plans.add(kind, goal, self._cache.tree(kind, goal, self._state, searches), searches, replanning)

    def _seen_in_part(self, action: SeenAction, state: Any, belief: Belief) -> list[FilterUpdate]:
        if not self._hidden:
            self._look()
        hidden = self._hidden or HiddenStates(self._cache, self._state, self._known)
        likelihoods = hidden.observe(sighting(action, state), belief.predicted())
        self._move_to(hidden.likeliest)
        self._costs = self._cache.costs(self._state)
        self._hidden = None if hidden.is_certain else hidden
        return [] if likelihoods is None else [FilterUpdate(np.log(likelihoods))]
