"""Collapsed SIPS: the particle filter's agent model, with all but the searches summed out.

This is the forward algorithm. Its hidden state is the agent's kind k, its goal g, and the rest of its plan.
With `predicted` the probability of k and g before a step, and `pending` the part of that which has a plan,

    replanning = predicted - pending           starts new plans, which join `pending`
    joint      = (predicted - (1 - slip) pending) unplanned + (1 - slip) taking
    weights    = joint / sum(joint)
    predicted  = weights, after the agent has perhaps drawn a new goal or kind

where `unplanned` is the step's probability without a plan, and `taking` is the part of `pending` whose plan
takes that step next. Arrays have shape (kinds, goals).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sips_gym.agents.behaviour import Mind
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel
from sips_gym.agents.plan_trees import descend
from sips_gym.errors import SipsGymError, check_integer, check_number
from sips_gym.inference.belief import Belief
from sips_gym.inference.evidence import SeenAction, sighting
from sips_gym.inference.hidden import HiddenStates, only_step
from sips_gym.inference.memory import Choice, Memory
from sips_gym.inference.observer import Observer
from sips_gym.inference.populations import DEFAULT_POPULATION
from sips_gym.inference.prediction import predict
from sips_gym.planning.arrays import Records
from sips_gym.planning.workspace import DEFAULT_CACHE_MB
from sips_gym.planning.world import WAIT, Features, Floats, Transition, World

_NEGLIGIBLE = 1e-4  # a share of a hypothesis below which its plans are not worth following
_MANY_GOALS = 64  # Among more, hardly any has a share of the effort that comes to one search.
_SEARCHED_GOALS = 4  # Among many, only these few are searched, and get about two searches each.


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


_Intention: TypeAlias = tuple[int, int, Records, int, float, float]
"""The plans of one earlier replanning that agree with every step since.

Its parts are the kind, the goal, the tree, the node reached, the weight of the plans that go on from there,
and the probability of a unit of that weight. It is a plain tuple, since many are made at each step.
"""


class CollapsedFilter(Observer):
    """Keeps a probability for each kind and goal, and trees of the plans that they may be following."""

    memory_class = Memory

    def __init__(self, world: World[Any], prior: Floats, settings: CollapsedSIPS, seed: int) -> None:
        super().__init__(world, prior)
        model = AgentModel.of(settings.agent)
        self._settings = settings
        self._memory = self.memory_class(world, model, seed, settings.cache_mb)
        self._belief = Belief(model, prior)
        self._slips, self._merges_waits = model.slips, model.merges_waits
        plannings = {kind: planning for kind, planning in enumerate(model.plannings) if planning}
        # How many searches each kind's part of the effort buys, at a branching factor of 1.
        self._searches = {
            kind: settings.search_effort / (len(plannings) * (planning.mean_budget + 1) * world.state_cost)
            for kind, planning in plannings.items()
        }
        self._kind_prior = model.kind_prior.tolist()
        self.reset(None)

    def reset(self, state: Any) -> None:
        self._belief.reset()
        self._state = state
        self._is_pausing = False
        self._hidden: HiddenStates | None = None
        self._intentions: list[_Intention] = []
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
        if self._is_pausing and state == self._state and self._memory.is_wait(state, action):
            self.log_probability = 0.0
            return
        choice = self._memory.choice(self._state, action, state)
        self._is_pausing = choice.action == WAIT and self._merges_waits and state == self._state
        self._replan(choice)
        evidence = self._belief.advance(self._likelihoods(choice) if self._intentions else choice.unplanned)
        if self._intentions:
            self._carry_plans(evidence)
        self._state, self.log_probability = state, math.log(evidence)

    def intervene(self, state: Any) -> None:
        if state != self._state or self._hidden:
            self._state, self._hidden, self._intentions, self._is_pausing = state, None, [], False

    @property
    def posterior(self) -> Floats:
        return self._belief.goals.copy()

    @property
    def states_visited(self) -> int:
        return self._memory.states_visited

    @property
    def no_goal_probability(self) -> float:
        return self._belief.no_goal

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
        self._state, self._intentions, self._is_pausing = hidden.likeliest, [], False
        self._hidden = None if hidden.is_certain else hidden

    def _replan(self, choice: Choice) -> None:
        """Start intentions where no plan is left, sharing out the searches by probability.

        A kind spends less of its part of the effort once it is less likely than it was at first.
        """
        for kind, searches in self._searches.items():
            total = self._belief.kinds.item(kind)
            rate = searches / (choice.branching * max(total, self._kind_prior[kind]))
            if rate * total >= 1:
                for goal, probability, deserved in self._shares(kind, rate):
                    self._start_intention(kind, goal, probability, deserved)

    def _shares(self, kind: int, rate: float) -> list[tuple[int, float, float]]:
        """Return the goals that deserve a search, their probability of replanning, and how many searches."""
        predicted = self._belief.predicted[kind]
        if (
            len(predicted) > _MANY_GOALS
        ):  # The likeliest take the shares of the rest, which would buy nothing.
            goals = np.argpartition(-predicted, _SEARCHED_GOALS)[:_SEARCHED_GOALS]
            rate = max(rate, min(rate * predicted.sum(), 2 * _SEARCHED_GOALS) / predicted[goals].sum())
            replanning = {goal: predicted.item(goal) for goal in sorted(goals.tolist())}
        else:
            replanning = dict(enumerate(predicted.tolist()))
        for owner, goal, _, _, pending, scale in self._intentions:
            if owner == kind and goal in replanning:
                replanning[goal] -= pending * scale
        return [(goal, share, rate * share) for goal, share in replanning.items() if rate * share >= 1]

    def _start_intention(self, kind: int, goal: int, probability: float, deserved: float) -> None:
        """A plan that no search found is taken to be one step long, and chosen like a slip."""
        # Powers of two, so that the same few trees serve from episode to episode.
        searches = min(2 ** int(math.log2(deserved)), self._settings.max_searches)
        tree = self._memory.tree(kind, goal, self._state, searches)
        self._intentions.append(
            (kind, goal, tree, 0, searches, probability / (searches + self._settings.smoothing))
        )

    def _likelihoods(self, choice: Choice) -> Floats:
        """Return joint / predicted, and move each intention down its tree."""
        likelihoods, predicted, moved = choice.unplanned.copy(), self._belief.predicted, []
        for kind, goal, tree, node, pending, scale in self._intentions:
            taking, child, through, ending = descend(tree, node, choice.action, choice.edge)
            following, going_on = (1 - self._slips[kind]) * scale, choice.going_on.item(goal)
            gain = taking * going_on - pending * choice.unplanned.item(kind, goal)
            likelihoods[kind, goal] += following * gain / predicted.item(kind, goal)
            if child:
                following *= going_on * through / (through + self._settings.smoothing)
                moved.append((kind, goal, tree, child, through - ending, following))
        self._intentions = moved
        return likelihoods

    def _carry_plans(self, evidence: float) -> None:
        """Normalise the intentions as the weights were, and drop those that hardly count."""
        predicted, staying = self._belief.predicted, self._belief.staying
        self._intentions = [
            (kind, goal, tree, node, pending, carried)
            for kind, goal, tree, node, pending, scale in self._intentions
            if pending * (carried := scale * staying[kind] / evidence)
            > _NEGLIGIBLE * predicted.item(kind, goal)
        ]
