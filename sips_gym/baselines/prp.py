"""Plan recognition as planning: a goal is likely if the observed actions add little to its least cost.

The paper weighs a goal by exp(-β (cost so far + least cost to go - least cost from the start)). That is
the sum of each action's regret, which is how it is computed here. In this form neither the outcomes of
stochastic actions nor a helper's moves count for or against a goal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sips_gym.agents.one_step import DEAD_END_PENALTY
from sips_gym.baselines.agents import OptimalAgent, check_settings
from sips_gym.baselines.observer import ValueLikelihood, ValueObserver
from sips_gym.errors import check_number
from sips_gym.planning.arrays import Floats
from sips_gym.planning.values.costs_to_go import CostLimits, ExactOrSearched, cheapest
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import World


@dataclass(frozen=True, kw_only=True)
class PRP:
    """The settings of plan recognition as planning. The defaults are those of `observer="prp"`.

    Regret is summed step by step, so neither the outcomes of stochastic actions nor a helper's moves count.
    At each step, an unreachable goal gets ten steps more regret than the worst reachable one. The observer's
    `log_probability` is a score, which cannot be compared with another observer's.

    Attributes:
        rationality: The paper's β.
        discount: As for `OptimalAgent`. In a deterministic world it makes no difference.
        action_costs: Whether a PDDL task's action costs count. If not, each action costs 1.
        max_states: The most states to solve exactly. By default it is 1,000,000 for PDDL, else 50,000.
        search_budget: In a larger world, the most states that A* may evaluate for each goal at each step.
            If it has no plan by then, its lower bound is used. With 0, the world's heuristic is.
    """

    rationality: float = 1.0
    discount: float = OptimalAgent.discount
    action_costs: bool = False
    max_states: int | None = None
    search_budget: int = 30

    def __post_init__(self) -> None:
        check_number("rationality", self.rationality, 0, 1e12)
        check_settings(self.discount, self.max_states, self.search_budget, 0)

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> ValueObserver:
        return ValueObserver(prior, PRPLikelihood(world, self))


class PRPLikelihood(ValueLikelihood):
    """A score rather than a probability: PRP does not normalise over the actions that were not taken."""

    def __init__(self, world: World[Any], settings: PRP) -> None:
        objective = cheapest(world, settings.discount, settings.action_costs)
        limits = CostLimits(settings.max_states, settings.search_budget)
        super().__init__(ExactOrSearched(Workspace(world), objective, limits))
        self._rationality = settings.rationality
        self._known: tuple[Any, Floats] | None = None

    def reset(self, state: Any) -> None:
        super().reset(state)
        self._known = state, self.values.after(state, [state])[0]

    def action_scores(self, state: Any, action: int) -> Floats | None:
        values = self.values
        outcomes = [
            step for step in values.world.transitions(state) if step.action == action and step.probability
        ]
        if not outcomes:
            return None
        before = (
            self._known[1] if self._known and self._known[0] == state else values.after(state, [state])[0]
        )
        step = 1.0 if values.objective.unit_costs else max(outcome.cost for outcome in outcomes)
        _, (after,) = values.by_action(state, outcomes)
        # After a deterministic action, this gives the next step's `before` with no new search.
        self._known = (outcomes[0].state, after - step) if len(outcomes) == 1 else None
        in_reach = (after < math.inf) & (before < math.inf)
        regret: Floats = np.subtract(after, before, out=np.zeros(len(before)), where=in_reach)
        # The paper rules out a goal that is out of reach, which leaves no posterior once they all are.
        regret[~in_reach] = regret.max(initial=0.0) + DEAD_END_PENALTY * max(step, 1.0)
        return -self._rationality * regret
