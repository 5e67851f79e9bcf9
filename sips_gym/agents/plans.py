"""Partial plans by search within a budget, as in the paper's UPDATE-PLAN."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sips_gym.agents.plan_trees import TreeBuilder
from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.graph import Heuristic
from sips_gym.planning.search import SELECTION
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import Transition, World

Plan: TypeAlias = tuple[Transition, ...]
PlanSearch: TypeAlias = Callable[[World[Any], Any, int, int, np.random.Generator], Sequence[int]]
"""A user's planner: `search(world, state, goal, budget, rng)` returns the actions of a partial plan."""

_SUMMED_MASS = 0.75  # Budgets up to this quantile are summed over exactly. One sample stands for the rest.
_QUANTILES = 9973  # A seed picks that budget among this many quantiles: a prime, so all its bits count.
_TABULATED_DEVIATIONS = 20  # above the mean budget, beyond which the probability is negligible


class Planner(NamedTuple):
    """Makes partial plans within a random budget. The fields are those of `BoundedPlanner`."""

    heuristic: Heuristic
    action_costs: bool
    persistence: float
    continuation: float
    search_noise: float
    search: PlanSearch | None

    @property
    def mean_budget(self) -> float:
        """The mean number of expansions that a search may make."""
        return self.persistence * self.continuation / (1 - self.continuation)

    def sample(self, workspace: Workspace, state: Any, goal: int, rng: np.random.Generator) -> Plan:
        """Sample a budget, and the partial plan that is made with it."""
        budget = int(rng.negative_binomial(self.persistence, 1 - self.continuation))
        if self.search is not None:
            return _roll_out(workspace, state, self.search(workspace.world, state, goal, budget, rng))
        self._run(workspace, state, goal, budget, seed=int(rng.random() * 2**53))
        return tuple(workspace.search.plan())

    def tree(self, workspace: Workspace, state: Any, goal: int, seeds: Sequence[int]) -> Records:
        """Run one search for each seed, and return the tree of their plans for every budget."""
        takes_goal_index = callable(self.heuristic) or self.search is not None
        if not takes_goal_index:
            workspace, goal = workspace.narrowed_to(goal)
        summed, cumulative = _budget_probabilities(self.persistence, self.continuation)
        builder, low = TreeBuilder(), cumulative[len(summed) - 1]
        for seed in seeds:
            if self.search is None:
                quantile = low + (1 - low) * (seed % _QUANTILES + 0.5) / _QUANTILES
                self._run(workspace, state, goal, int(cumulative.searchsorted(quantile)), seed)
                builder.add(workspace.graph.store, workspace.search.selections, summed)
            else:  # A user's planner gives one plan, for one budget.
                plan = self.sample(workspace, state, goal, np.random.default_rng(seed))
                selections = _as_selections(workspace, state, plan)
                builder.add(workspace.graph.store, selections, summed[:0])
        return builder.tree()

    def _run(self, workspace: Workspace, state: Any, goal: int, budget: int, seed: int) -> None:
        table = workspace.graph.table(self.heuristic, self.action_costs)
        workspace.search.run(workspace.graph.index(state), goal, table, budget, self.search_noise, seed)


def _roll_out(workspace: Workspace, state: Any, actions: Sequence[int]) -> Plan:
    """Turn a user's plan into steps that each expect their likeliest outcome."""
    steps: list[Transition] = []
    for action in actions:
        if not (outcomes := workspace.graph.outcomes(state, action)):
            raise SipsGymError(
                f"step {len(steps) + 1} of the search's plan, action {action!r}, does not apply"
            )
        steps.append(max(outcomes, key=lambda outcome: outcome.probability))
        state = steps[-1].state
    return tuple(steps)


def _as_selections(workspace: Workspace, state: Any, plan: Plan) -> Records:
    graph = workspace.graph
    selections = [(graph.index(state), -1, -1)]
    for step in plan:
        source, target = selections[-1][0], graph.index(step.state)
        position = [edge[:2] for edge in graph.edges(source)].index((step.action, target))
        selections.append((target, len(selections) - 1, graph.store.nodes["first_edge"][source] + position))
    return np.array(selections, SELECTION)


@lru_cache(maxsize=32)
def _budget_probabilities(persistence: float, continuation: float) -> tuple[Floats, Floats]:
    """Return the negative binomial probability of each summed budget, and the cumulative ones of all."""
    deviation = (math.sqrt(persistence * continuation) + 1) / (1 - continuation)
    n = np.arange(1, persistence * continuation / (1 - continuation) + _TABULATED_DEVIATIONS * deviation)
    ratios = np.log(continuation * (n + persistence - 1) / n)
    probabilities = np.exp(persistence * math.log1p(-continuation) + np.concatenate([[0], ratios.cumsum()]))
    cumulative = probabilities.cumsum()
    return probabilities[: cumulative.searchsorted(_SUMMED_MASS) + 1], cumulative
