"""Costs to go for an observer or an agent: exact if the states can be listed, and otherwise by search."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sips_gym.cache import shared
from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats
from sips_gym.planning.graph import has_unit_costs
from sips_gym.planning.store import EDGE
from sips_gym.planning.values.backups import Objective, fill_action_costs
from sips_gym.planning.values.estimates import CostSearch
from sips_gym.planning.values.exact import ExactValues
from sips_gym.planning.values.listing import edge_limit
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import Transition, World
from sips_gym.warning import WarnOnce

_MOST_QUICK_COSTS = 16_000_000  # states times goals: 128 MB, and about a second of value iteration
# A step's searches for one goal share _STEP_EFFORT / `World.state_cost` budgets. That is a whole one each on
# tasks of up to about 25 blocks, and two in all on 100.
_STEP_EFFORT, _FEWEST_BUDGETS = 600, 2


def cheapest(world: World[Any], discount: float, action_costs: bool) -> Objective:
    """Return the objective of an agent that wants cheap plans, given its settings."""
    return Objective(float(discount), has_unit_costs(world, action_costs))


class CostLimits(NamedTuple):
    """How much work may go into costs to go.

    Attributes:
        max_states: The most states to list for value iteration. By default, `World.max_listed_states`.
        search_budget: In a larger world, the most states that A* may evaluate for one state and one goal.
            Many states that are slow to evaluate share a few budgets. With 0 the heuristic is used instead,
            and with None a larger world is an error.
        effort: If given, it replaces both, for callers that need speed and no guarantee. States are listed
            only if that is quick. Otherwise each query gets a lookahead search of about this many
            microseconds. Inexact costs then give no warning.
    """

    max_states: int | None = None
    search_budget: int | None = 0
    effort: float | None = None


class CostsToGo(ABC):
    """A source of costs to go, which keeps track of whether they are exact.

    Attributes:
        goals: The goals to give costs for, which at first are all of them.
        converged: False once a cost in this episode has come from an unfinished computation.
        states_visited: The work behind the costs so far, counted as if nothing were cached.
    """

    def __init__(self, world: World[Any], objective: Objective) -> None:
        self.world, self.objective = world, objective
        self.goals = slice(0, len(world.goal_names))
        self.converged = True
        self.states_visited = 0
        self._warn = WarnOnce()

    @abstractmethod
    def begin(self, state: Any) -> None:
        """Start an episode."""

    @abstractmethod
    def after(self, before: Any, states: list[Any]) -> Floats:
        """Return the costs of states at most one step from `before`, with shape (states, goals)."""

    def by_action(self, state: Any, transitions: Iterable[Transition]) -> tuple[list[int], Floats]:
        """Return the actions of some transitions from a state, and their costs to go: (actions, goals)."""
        steps = [step for step in transitions if step.probability]
        actions = list(dict.fromkeys(step.action for step in steps))
        costs = np.empty((len(actions), self.goals.stop - self.goals.start))
        if steps:
            after = np.ascontiguousarray(self.after(state, [step.state for step in steps]), np.float64)
            outcomes = [(step.action, row, step.cost, step.probability) for row, step in enumerate(steps)]
            if len(actions) < len(outcomes):
                outcomes.sort(key=lambda outcome: actions.index(outcome[0]))
            fill_action_costs(np.array(outcomes, EDGE), self.objective, after, costs)
        return actions, costs

    def report(self, problem: str) -> None:
        """Record that a cost may be inexact, and warn the first time."""
        self.converged = False
        self._warn(f"the values have not converged: {problem}")


class ExactOrSearched(CostsToGo):
    """Exact costs until the reachable states exceed the limit, and then search until the next `begin`.

    The listed states, or the finding that they are too many, are kept in the workspace. Instances that share
    one thus list it once, and must have the same limit on states.
    """

    def __init__(self, workspace: Workspace, objective: Objective, limits: CostLimits) -> None:
        super().__init__(workspace.world, objective)
        self._workspace, self._limits = workspace, limits
        self._is_quick = limits.effort is not None
        self._counted = 0
        whole = self.world.with_all_goals() if self._is_quick else (self.world, slice(None))
        self._listed_world, self._columns = whole

    @property
    def is_listed(self) -> bool:
        """Whether the costs come from value iteration rather than from search."""
        return self._workspace.persistent.get(ExactValues) is not None

    @cached_property
    def search(self) -> CostSearch:
        """What estimates the costs if the states are not listed."""
        return CostSearch(self._workspace, self.objective)

    def begin(self, state: Any) -> None:
        self.converged = True
        # Baselines require that a world does not change while in use. Quick callers make no such demand.
        is_shared = self._listed_world.is_immutable or not self._is_quick
        arguments = self._listed_world, self._max_states
        exact = shared(ExactValues, *arguments) if is_shared else ExactValues(*arguments)
        self._workspace.persistent[ExactValues] = exact
        # Asking about the world's own start first saves finding out at each new one that it is too large.
        if self._exact_costs(self._listed_world.listing_start(state), []) is not None:
            self._exact_costs(state, [])
        if is_shared:
            shared(ExactValues, *arguments)  # It has grown, so the cache must measure it again.

    def after(self, before: Any, states: list[Any]) -> Floats:
        if ExactValues not in self._workspace.persistent:
            self.begin(before)
        if self.is_listed and (costs := self._exact_costs(before, states)) is not None:
            return costs
        if self._limits.effort is not None:
            return self.search.look_ahead(before, states, self._limits.effort)[:, self.goals]
        if not (budget := self._limits.search_budget):
            self.states_visited += len(states)
            self.report(
                f"{self._too_large()}, so its heuristic stands in for them. Set search_budget to search"
            )
            self._workspace.trim()
            return self.search.look_ahead(before, states, effort=0)[:, self.goals]
        goals = range(self.goals.start, self.goals.stop)
        budgets = max(_FEWEST_BUDGETS, int(_STEP_EFFORT / max(self.world.state_cost, 1)))
        share = max(1, min(budget, budget * budgets // len(states)))
        bounds = [self.search.bound(state, goal, share) for state in states for goal in goals]
        found, are_exact, work = zip(*bounds, strict=True)
        self.states_visited += sum(work)
        if not all(are_exact):
            self.report_unproved()
        return np.reshape(found, (len(states), len(goals)))

    def report_unproved(self) -> None:
        """Record that search has not proved a cost to be the least."""
        self.report(f"{self._too_large()}, and no plan was proved optimal. Raise max_states or search_budget")

    @property
    def _max_states(self) -> int:
        if self._is_quick:
            goals = len(self._listed_world.goal_names)
            return min(self._workspace.graph.quickly_listed, _MOST_QUICK_COSTS // goals)
        limit = self._limits.max_states
        return self.world.max_listed_states if limit is None else int(limit)

    def _exact_costs(self, before: Any, states: list[Any]) -> Floats | None:
        """Return the costs of states that are reachable from `before`, or None if too many are."""
        exact: ExactValues = self._workspace.persistent[ExactValues]
        if (costs := exact.costs([before, *states], self.objective)) is None:
            if self._limits.search_budget is None:
                raise SipsGymError(f'{self._too_large()}: raise max_states, or use method="auto"')
            self._workspace.persistent[ExactValues] = None
            return None
        self.states_visited += max(exact.listed - self._counted, 0)
        self._counted = max(exact.listed, self._counted)
        if not self._is_quick and not exact.has_converged(self.objective):
            self.report("value iteration ran out of sweeps. Lower the discount")
        return costs[1:, self._columns][:, self.goals]

    def _too_large(self) -> str:
        limits = f"{self._max_states:,} states or {edge_limit(self._max_states):,} transitions"
        return f"the world has over {limits}, or is predicted to"
