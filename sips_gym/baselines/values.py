"""One observer's or agent's view of the costs to go, wherever they come from."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sips_gym.cache import shared
from sips_gym.errors import SipsGymError, SipsGymWarning, check_integer, check_number
from sips_gym.planning.arrays import Floats
from sips_gym.planning.values.backups import Objective
from sips_gym.planning.values.exact import ExactValues, edge_limit
from sips_gym.planning.values.searched import SearchedValues
from sips_gym.planning.world import Transition, World


class Choices(NamedTuple):
    """Actions, and the cost to go of taking each and then acting optimally: shape (actions, goals)."""

    actions: list[int]
    costs: Floats


class Values(ABC):
    """Costs to go, for the goals of interest.

    Attributes:
        goals: The goals to work out, which at first are all of them.
        converged: False once a cost in this episode has come from an unfinished computation.
        states_visited: The work behind the costs so far, counted as if no cache had held them.
    """

    def __init__(self, world: World[Any], objective: Objective) -> None:
        if not len(getattr(world, "goal_names", ())):
            raise SipsGymError(f"{type(world).__name__} has no goal_names, so there are no values to find")
        self.world, self.objective = world, objective
        self.goals = slice(0, len(world.goal_names))
        self.converged = True
        self.states_visited = 0
        self._has_warned = False

    @abstractmethod
    def begin(self, state: Any) -> None:
        """Start an episode."""

    @abstractmethod
    def after(self, before: Any, states: list[Any]) -> Floats:
        """Return the costs of states at most one step from `before`, with shape (states, goals)."""

    def choices(self, state: Any, transitions: Iterable[Transition]) -> Choices:
        """Price the actions that some of a state's transitions belong to."""
        steps = [step for step in transitions if step.probability]
        if not steps:
            return Choices([], np.zeros((0, self.goals.stop - self.goals.start)))
        actions, targets, step_costs, chances = zip(*steps, strict=True)
        costs = self.after(state, list(targets))
        costs = costs + (1.0 if self.objective.unit_costs else np.array(step_costs)[:, None])
        distinct = list(dict.fromkeys(actions))
        if len(distinct) < len(actions):
            masks = np.equal.outer(distinct, actions)
            costs = np.array([self._gamble(costs[mask], np.array(chances)[mask]) for mask in masks])
        return Choices(distinct, costs)

    def report(self, problem: str) -> None:
        """Note that a cost is not to be relied on, and warn the first time."""
        self.converged = False
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(f"the values have not converged: {problem}", SipsGymWarning, stacklevel=2)

    def _gamble(self, costs: Floats, chances: Floats) -> Floats:
        rate = -math.log(self.objective.discount)
        log_chances = np.log(chances / chances.sum())[:, None]
        return -np.logaddexp.reduce(log_chances - rate * costs) / rate  # type: ignore[no-any-return]


class BestValues(Values):
    """Exact values while the reachable states fit the limit, and search for the rest of the episode if not.

    With a `search_budget` of 0 the world's heuristic stands in for search, and with None it is an error.

    Attributes:
        planner: What searches, or None while the values come from value iteration.
    """

    def __init__(
        self, world: World[Any], objective: Objective, max_states: int | None, search_budget: int | None
    ) -> None:
        super().__init__(world, objective)
        self.planner: SearchedValues | None = None
        self._max_states = world.max_listed_states if max_states is None else int(max_states)
        self._search_budget = search_budget
        self._exact: ExactValues
        self._counted = 0

    def begin(self, state: Any) -> None:
        self.converged, self.planner = True, None
        self._exact = shared(ExactValues, self.world, self._max_states)
        # Asking about the world's own start first saves finding out at each new one that it is too large.
        if self._look_up(self.world.listing_start(state), []) is not None:
            self._look_up(state, [])
        shared(ExactValues, self.world, self._max_states)  # It has grown, so it is weighed again.

    def after(self, before: Any, states: list[Any]) -> Floats:
        if self.planner is None and (costs := self._look_up(before, states)) is not None:
            return costs
        assert self.planner is not None
        if not self._search_budget:
            self.states_visited += len(states)
            self.report(
                f"{self._too_large()}, so its heuristic stands in for them. Set search_budget to search"
            )
            return self.planner.estimates(before, states)[:, self.goals]
        goals = range(self.goals.start, self.goals.stop)
        bounds = [self.planner.bound(state, goal, self._search_budget) for state in states for goal in goals]
        found, are_exact, work = zip(*bounds, strict=True)
        self.states_visited += sum(work)
        if not all(are_exact):
            self.report_unproved()
        return np.reshape(found, (len(states), len(goals)))

    def report_unproved(self) -> None:
        """Note that search has not proved a cost to be the least."""
        self.report(f"{self._too_large()}, and no plan was proved optimal. Raise max_states or search_budget")

    def _look_up(self, before: Any, states: list[Any]) -> Floats | None:
        """Return the exact costs of states that follow from `before`, or turn to search."""
        if (costs := self._exact.costs([before, *states], self.objective)) is None:
            if self._search_budget is None:
                raise SipsGymError(f'{self._too_large()}: raise max_states, or use method="auto"')
            self.planner = self._searched
            return None
        self.states_visited += max(self._exact.listed - self._counted, 0)
        self._counted = max(self._exact.listed, self._counted)
        if not self._exact.has_converged(self.objective):
            self.report("value iteration ran out of sweeps. Lower the discount")
        return costs[1:, self.goals]

    @cached_property
    def _searched(self) -> SearchedValues:
        return SearchedValues(self.world, self.objective.unit_costs)

    def _too_large(self) -> str:
        limits = f"{self._max_states:,} states or {edge_limit(self._max_states):,} transitions"
        return f"the world has over {limits}"


def cheapest(world: World[Any], discount: float, action_costs: bool) -> Objective:
    """Return the objective of cheap plans. As for SIPS, only optional costs can be ignored."""
    return Objective(float(discount), world.has_optional_costs and not action_costs)


def boltzmann(costs: Floats, rationality: float, discount: float) -> Floats:
    """Return the log probability of each choice under each goal.

    The reward is 1 for each step that ends at the goal, and the agent stays there once it arrives.
    """
    logits = rationality * discount ** (costs - 1) / (1 - discount)
    logits -= logits.max(axis=0, initial=0.0)
    return logits - np.logaddexp.reduce(logits)  # type: ignore[no-any-return]


def check_settings(discount: float, max_states: int | None, search_budget: int, least_budget: int) -> None:
    """Check the settings that all the baselines have."""
    check_number("discount", discount, 0, 1, ends="()")
    check_integer("search_budget", search_budget, least_budget, 10**9)
    if max_states is not None:
        check_integer("max_states", max_states, 0, 10**8)
