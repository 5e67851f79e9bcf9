"""Agents that act on values: the Boltzmann-rational agent and the optimal one."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from sips_gym.agents.agent import Agent
from sips_gym.agents.kind import Situation
from sips_gym.agents.value_actor import q_value
from sips_gym.errors import SipsGymError, check_integer, check_number
from sips_gym.planning.arrays import Floats
from sips_gym.planning.values.backups import DISCOUNT, Objective
from sips_gym.planning.values.costs_to_go import CostLimits, ExactOrSearched, cheapest
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, Transition, World, goal_index
from sips_gym.warning import WarnOnce

_TIE = 1e-7  # Costs this close are equal but for rounding.
_SLOW_SEARCH = 2_000_000  # microseconds by `World.state_cost`, of which landmark cuts take several times more


@dataclass(frozen=True, kw_only=True)
class BoltzmannAgent:
    """The paper's RL agent: it takes each action with probability proportional to exp(α Q).

    Q is optimal for a reward of 1 at each step that ends at the goal, where the agent then stays.

    So an action that leaves d steps to go is worth discount^d / (1 - discount). The paper pays the reward
    once, so its α is ten times ours.

    In a large world, one step's searches share `600 / World.state_cost` budgets, and at least two. That
    leaves each successor a whole budget up to about 25 blocks. On 100 blocks, an action takes about half a
    second.

    Attributes:
        rationality: The paper's α.
        discount: The discount on later rewards.
        max_states: The most states to solve exactly. By default it is 1,000,000 for PDDL, else 50,000.
        search_budget: In a larger world, the most states that a search from each successor may evaluate.
            Many successors that are slow to evaluate share a few budgets. With 0, the world's heuristic is
            used instead of search.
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

    It warns at once if `search_budget * World.state_cost` is over 2,000,000, as the default is on 100 blocks.

    Attributes:
        discount: With stochastic actions, the agent maximises the expected discount**(cost of reaching the
            goal), in which failure counts as 0. In a deterministic world, the discount makes no difference.
        action_costs: Whether a PDDL task's action costs count. If not, each action costs 1.
        max_states: As for `BoltzmannAgent`.
        search_budget: In a larger world, the most states that a search may evaluate. Where that proves no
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


def boltzmann(costs: Floats, rationality: float, discount: float) -> Floats:
    """Return the log probability of each action under each goal, given its cost to go.

    The reward is 1 for each step that ends at the goal, and the agent stays there once it arrives.
    """
    logits = rationality * q_value(costs, discount)
    logits -= logits.max(axis=0, initial=0.0)
    return logits - np.logaddexp.reduce(logits)  # type: ignore[no-any-return]


def check_settings(discount: float, max_states: int | None, search_budget: int, least_budget: int) -> None:
    """Check the settings that all the baselines have."""
    check_number("discount", discount, 0, 1, ends="()")
    check_integer("search_budget", search_budget, least_budget, 10**9)
    if max_states is not None:
        check_integer("max_states", max_states, 0, 10**8)


def _new_values(
    world: World[Any], kind: BoltzmannAgent | OptimalAgent, objective: Objective
) -> ExactOrSearched:
    return ExactOrSearched(Workspace(world), objective, CostLimits(kind.max_states, kind.search_budget))


def _costs(situation: Situation, kind: BoltzmannAgent | OptimalAgent, objective: Objective) -> Floats:
    """Return the cost to go of each action that applies, with shape (actions, goals)."""
    workspace, world = situation.workspace, situation.world
    if kind not in workspace.cache:
        workspace.remember(kind, _new_values(world, kind, objective))
    values: ExactOrSearched = workspace.cache[kind]
    values.begin(situation.state)
    return values.by_action(situation.state, workspace.graph.transitions(situation.state))[1]


def _or_waiting(situation: Situation, probabilities: Floats) -> Floats:
    """Add the row of WAIT, which is certain where the goal holds or no action is chosen."""
    acting = probabilities * ~situation.at_goal
    return np.vstack([acting.sum(axis=0) == 0, acting])


class _Actor(Agent):
    def __init__(self, values: ExactOrSearched) -> None:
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
        super().__init__(_new_values(world, settings, Objective(float(settings.discount), True)))
        self._settings = settings

    def _choose(self, state: Any, transitions: list[Transition]) -> int:
        actions, costs = self._values.by_action(state, transitions)
        log_policy = boltzmann(costs, self._settings.rationality, self._settings.discount)[:, 0]
        return actions[np.argmax(log_policy + self._rng.gumbel(size=len(log_policy)))]


class OptimalActor(_Actor):
    """An `OptimalAgent` in a world."""

    def __init__(self, world: World[Any], settings: OptimalAgent) -> None:
        objective = cheapest(world, settings.discount, settings.action_costs)
        super().__init__(_new_values(world, settings, objective))
        self._budget = settings.search_budget
        self._plan: dict[Any, int] = {}
        self._warn = WarnOnce()

    def reset(self, goal: int, rng: np.random.Generator) -> None:
        super().reset(goal, rng)
        self._plan = {}

    def _choose(self, state: Any, transitions: list[Transition]) -> int:
        if not self._values.is_listed:
            return self._search(state, transitions)
        actions, costs = self._values.by_action(state, transitions)
        if (least := costs.min()) == math.inf:
            return WAIT
        return actions[int(self._rng.choice(np.flatnonzero(costs <= least + _TIE)))]

    def _search(self, state: Any, transitions: list[Transition]) -> int:
        """Try the actions in a random order, until one is proved to start a cheapest plan."""
        search = self._values.search
        if self._budget * self._world.state_cost > _SLOW_SEARCH:
            self._warn(
                f"in a task this large, a search of {self._budget:,} states can take ten seconds or more for "
                "one action. For speed, lower the search_budget of OptimalAgent, or use BoundedPlanner()"
            )
        if state not in self._plan and (here := search.bound(state, self._goal, self._budget)).is_exact:
            if here.cost == math.inf:
                return WAIT
            for number in self._rng.permutation(len(transitions)):
                action, successor, cost, _ = transitions[int(number)]
                allowed = here.cost - (1.0 if self._values.objective.unit_costs else cost) + _TIE
                after = search.bound(successor, self._goal, self._budget, allowed)
                if after.is_exact and after.cost <= allowed:
                    return action
        if state not in self._plan:
            self._values.report_unproved()
            steps = search.plan(state, self._goal, self._budget)
            sources = [state, *(step.state for step in steps)]
            self._plan = {source: step.action for source, step in zip(sources, steps, strict=False)}
        return self._plan.get(state, WAIT)
