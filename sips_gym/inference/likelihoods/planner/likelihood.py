"""Collapsed SIPS: the particle filter's agent model, with all but the searches summed out.

This is the forward algorithm. Its hidden state is the agent's kind k, its goal g, and the rest of its plan.
With `predicted` the probability of k and g before a step, and `pending` the part of that which has a plan,

    replanning = predicted - pending           starts new plans, which join `pending`
    joint      = (predicted - (1 - slip) pending) unplanned + (1 - slip) taking
    weights    = joint / sum(joint)
    predicted  = weights, after the agent has perhaps drawn a new goal or kind

where `unplanned` is the step's probability without a plan, and `taking` is the part of `pending` whose plan
takes that step next. belief.py has the last two lines, and intentions.py the first two.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sips_gym.agents.behaviour import Mind
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel
from sips_gym.agents.populations import DEFAULT_POPULATION
from sips_gym.errors import SipsGymError, check_integer, check_number
from sips_gym.inference.belief import Belief
from sips_gym.inference.cache import Choice, LikelihoodCache
from sips_gym.inference.evidence import SeenAction, sighting
from sips_gym.inference.likelihoods.planner.hidden import HiddenStates, only_step
from sips_gym.inference.likelihoods.planner.intentions import Intentions
from sips_gym.inference.observer import Observer
from sips_gym.inference.prediction import predict
from sips_gym.planning.workspace import DEFAULT_CACHE_MB
from sips_gym.planning.world import WAIT, Features, Floats, Transition, World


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


class CollapsedFilter(Observer):
    """Keeps a probability for each kind and goal, and trees of the plans that they may be following."""

    memory_class = LikelihoodCache

    def __init__(self, world: World[Any], prior: Floats, settings: CollapsedSIPS, seed: int) -> None:
        super().__init__(world, prior)
        model = AgentModel.of(settings.agent)
        self._settings = settings
        self._memory = self.memory_class(world, model, seed, settings.cache_mb)
        self._belief = Belief(model, prior)
        self._merges_waits = model.merges_waits_in(world)
        plannings = [planning for planning in model.plannings if planning]
        effort = settings.search_effort / (max(len(plannings), 1) * world.state_cost)
        searches = [effort / (planning.mean_budget + 1) if planning else 0.0 for planning in model.plannings]
        self._intentions = Intentions(model, searches, self._belief.staying, settings.smoothing)
        self.reset(None)

    def reset(self, state: Any) -> None:
        self._belief.reset()
        self._state = state
        self._is_pausing = False
        self._hidden: HiddenStates | None = None
        self._intentions.count = 0
        self.log_probability = 0.0

    def update(self, action: SeenAction, state: Any) -> None:
        if self._state is None:
            raise SipsGymError("call reset(state) before update")
        if isinstance(state, Features):
            raise SipsGymError("for noisy features, give the observer noise=ObservationNoise(...)")
        if action is None or action is ... or state is None or self._hidden:
            if self._hidden or not (step := only_step(self._memory, self._state, action, state)):
                self._update_unseen(action, state)
                return
            action, state = step
        if (
            self._is_pausing
            and state == self._state
            and (action == WAIT or self._memory.is_wait(state, action))
        ):
            self.log_probability = 0.0
            return
        choice = self._memory.choice(self._state, action, state)
        self._is_pausing = choice.action == WAIT and self._merges_waits and state == self._state
        evidence = self._advance(choice)
        self._state, self.log_probability = state, math.log(evidence)

    def intervene(self, state: Any) -> None:
        if state != self._state or self._hidden:
            self._state, self._hidden, self._intentions.count, self._is_pausing = state, None, 0, False

    @property
    def posterior(self) -> Floats:
        return self._belief.goals.copy()

    @property
    def states_visited(self) -> int:
        return self._memory.states_visited

    @property
    def no_goal_probability(self) -> float:
        return min(self._belief.no_goal, 1.0)  # The sum may round above it.

    @property
    def kind_posterior(self) -> Floats:
        return self._belief.weights.sum(axis=1)  # type: ignore[no-any-return]

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        kinds = self._belief.weights.argmax(axis=0).tolist()
        with self._memory.working() as workspace:
            return {
                goal: predict(workspace, self._memory.model, Mind(goal, kinds[goal]), self._state)
                for goal in np.flatnonzero(self.posterior >= threshold).tolist()
            }

    def _update_unseen(self, action: SeenAction, state: Any) -> None:
        hidden = self._hidden or HiddenStates(self._memory, self._state)
        likelihoods = hidden.observe(sighting(action, state), self._belief.predicted)
        self.log_probability = 0.0 if likelihoods is None else math.log(self._belief.advance(likelihoods))
        self._state, self._intentions.count, self._is_pausing = hidden.likeliest, 0, False
        self._hidden = None if hidden.is_certain else hidden

    def _advance(self, choice: Choice) -> float:
        """Take one step of the recursion, and return the step's probability."""
        belief, intentions = self._belief, self._intentions
        for kind, goal, deserved, probability in intentions.wanted(belief.predicted, choice.branching):
            # Powers of two, so that the same few trees serve from episode to episode.
            searches = min(2 ** int(math.log2(deserved)), self._settings.max_searches)
            intentions.start(
                kind, goal, self._memory.tree(kind, goal, self._state, searches), searches, probability
            )
        if not intentions.count:
            return belief.advance(choice.unplanned)
        evidence = belief.advance(intentions.follow(choice, belief.predicted))
        intentions.carry(evidence, belief.predicted)
        return evidence
