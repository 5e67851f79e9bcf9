"""Agents that act on values: the Boltzmann-rational agent and the optimal one."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from sips_gym.agents.agent import Agent
from sips_gym.agents.kind import Situation
from sips_gym.baselines.values import BestValues, boltzmann, cheapest, check_settings
from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.arrays import Floats
from sips_gym.planning.values.backups import DISCOUNT, Objective
from sips_gym.planning.values.searched import SearchedValues
from sips_gym.planning.world import WAIT, Transition, World, goal_index

_TIE = 1e-7  # Costs this close are equal but for rounding.


@dataclass(frozen=True, kw_only=True)
class BoltzmannAgent:
    """The paper's RL agent: it takes each action with probability proportional to exp(α Q).

    Q is optimal for a reward of 1 at each step that ends at the goal, where the agent then stays.

    Attributes:
        rationality: The paper's α.
        discount: The discount on later rewards.
        max_states: The most states to solve exactly. By default it is 1,000,000 for PDDL, else 50,000.
        search_budget: In a larger world, the most states that a search from each successor may estimate.
            With 0, the world's heuristic stands in for search.
    """

    rationality: float = 1.0
    discount: float = 0.9
    max_states: int | None = None
    search_budget: int = 100

    def __post_init__(self) -> None:
        check_number("rationality", self.rationality, 0, 1e12)
        check_settings(self.discount, self.max_states, self.search_budget, 0)

    def make_agent(self, world: World[Any]) -> BoltzmannActor:
        return BoltzmannActor(world, self)

    def action_probabilities(self, situation: Situation) -> Floats:
        costs = _costs(situation, self, Objective(float(self.discount), True))
        return _or_waiting(situation, np.exp(boltzmann(costs, self.rationality, self.discount)))


@dataclass(frozen=True, kw_only=True)
class OptimalAgent:
    """Follows a cheapest plan, and breaks ties at random. It waits if the goal holds or is out of reach.

    Attributes:
        discount: Under chance, the agent maximises the expectation of discount**(cost of reaching the
            goal), in which failure counts as 0. Without chance, the discount makes no difference.
        action_costs: Whether a PDDL task's action costs count. If not, each action costs 1.
        max_states: As for `BoltzmannAgent`.
        search_budget: In a larger world, the most states that a search may estimate. Where that proves no
            plan optimal, the agent warns and follows the plan of a greedier search.
    """

    discount: float = DISCOUNT
    action_costs: bool = False
    max_states: int | None = None
    search_budget: int = 10_000

    def __post_init__(self) -> None:
        check_settings(self.discount, self.max_states, self.search_budget, 1)

    def make_agent(self, world: World[Any]) -> OptimalActor:
        return OptimalActor(world, self)

    def action_probabilities(self, situation: Situation) -> Floats:
        costs = _costs(situation, self, cheapest(situation.world, self.discount, self.action_costs))
        is_best = (costs <= costs.min(axis=0, initial=math.inf) + _TIE) & (costs < math.inf)
        return _or_waiting(situation, is_best / is_best.sum(axis=0).clip(1))


def _costs(situation: Situation, kind: BoltzmannAgent | OptimalAgent, objective: Objective) -> Floats:
    """Return the cost to go of each action that applies, with shape (actions, goals)."""
    workspace, world = situation.workspace, situation.world
    if kind not in workspace.cache:
        workspace.remember(kind, BestValues(world, objective, kind.max_states, kind.search_budget))
    values: BestValues = workspace.cache[kind]
    values.begin(situation.state)
    steps = [Transition(a, workspace.graph.state(target), cost, p) for a, target, cost, p in situation.edges]
    return values.choices(situation.state, steps).costs


def _or_waiting(situation: Situation, probabilities: Floats) -> Floats:
    """Add the row of WAIT, which is certain where the goal holds or no action is chosen."""
    acting = probabilities * ~situation.at_goal
    return np.vstack([acting.sum(axis=0) == 0, acting])


class _Actor(Agent):
    def __init__(self, values: BestValues) -> None:
        self._values, self._world = values, values.world
        self._rng = np.random.default_rng(0)
        self._goal = -1
        self._has_begun = False

    @property
    def converged(self) -> bool:
        """Whether all the values that the agent has acted on in this episode were exact."""
        return self._values.converged

    def reset(self, goal: int, rng: np.random.Generator) -> None:
        self._goal, self._rng, self._has_begun = goal_index(goal, self._world.goal_names), rng, False
        self._values.goals = slice(self._goal, self._goal + 1)

    def act(self, state: Any) -> int:
        if self._goal < 0:
            raise SipsGymError("the agent has no goal yet: call reset first")
        if not self._has_begun:
            self._values.begin(state)
            self._has_begun = True
        transitions = [] if self._world.is_goal(state, self._goal) else list(self._world.transitions(state))
        return int(self._choose(state, transitions)) if transitions else WAIT

    @abstractmethod
    def _choose(self, state: Any, transitions: list[Transition]) -> int: ...


class BoltzmannActor(_Actor):
    """A `BoltzmannAgent` in a world."""

    def __init__(self, world: World[Any], settings: BoltzmannAgent) -> None:
        objective = Objective(float(settings.discount), True)
        super().__init__(BestValues(world, objective, settings.max_states, settings.search_budget))
        self._settings = settings

    def _choose(self, state: Any, transitions: list[Transition]) -> int:
        choices = self._values.choices(state, transitions)
        log_chances = boltzmann(choices.costs, self._settings.rationality, self._settings.discount)[:, 0]
        return choices.actions[np.argmax(log_chances + self._rng.gumbel(size=len(log_chances)))]


class OptimalActor(_Actor):
    """An `OptimalAgent` in a world."""

    def __init__(self, world: World[Any], settings: OptimalAgent) -> None:
        objective = cheapest(world, settings.discount, settings.action_costs)
        super().__init__(BestValues(world, objective, settings.max_states, settings.search_budget))
        self._budget = settings.search_budget
        self._plan: dict[Any, int] = {}

    def reset(self, goal: int, rng: np.random.Generator) -> None:
        super().reset(goal, rng)
        self._plan = {}

    def _choose(self, state: Any, transitions: list[Transition]) -> int:
        if self._values.planner is not None:
            return self._search(self._values.planner, state, transitions)
        actions, costs = self._values.choices(state, transitions)
        if (least := costs.min()) == math.inf:
            return WAIT
        return actions[int(self._rng.choice(np.flatnonzero(costs <= least + _TIE)))]

    def _search(self, planner: SearchedValues, state: Any, transitions: list[Transition]) -> int:
        """Try the actions in a random order, until one is proved to start a cheapest plan."""
        if state not in self._plan and (here := planner.bound(state, self._goal, self._budget)).is_exact:
            if here.cost == math.inf:
                return WAIT
            for number in self._rng.permutation(len(transitions)):
                action, successor, cost, _ = transitions[int(number)]
                allowed = here.cost - (1.0 if self._values.objective.unit_costs else cost) + _TIE
                after = planner.bound(successor, self._goal, self._budget, allowed)
                if after.is_exact and after.cost <= allowed:
                    return action
        if state not in self._plan:
            self._values.report_unproved()
            steps = planner.plan(state, self._goal, self._budget)
            sources = [state, *(step.state for step in steps)]
            self._plan = {source: step.action for source, step in zip(sources, steps, strict=False)}
        return self._plan.get(state, WAIT)
