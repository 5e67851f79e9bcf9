"""Plan recognition as planning: a goal is likely if little has been wasted on the way to it.

The paper weighs a goal by exp(-β (cost so far + least cost to go - least cost from the start)). That is
a sum over steps of what each action wastes, which is how it is kept here. In this form neither luck nor
a helper's moves count for or against a goal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sips_gym.agents.one_step import DEAD_END_PENALTY
from sips_gym.baselines.agents import OptimalAgent
from sips_gym.baselines.observer import ValueLikelihood, ValueObserver
from sips_gym.baselines.values import BestValues, cheapest, check_settings
from sips_gym.errors import check_number
from sips_gym.planning.world import Floats, World


@dataclass(frozen=True, kw_only=True)
class PRP:
    """The settings of plan recognition as planning. The defaults are those of `observer="prp"`.

    Attributes:
        rationality: The paper's β.
        discount: How chance is priced, as for `OptimalAgent`. Without chance it makes no difference.
        action_costs: Whether a PDDL task's action costs count. If not, each action costs 1.
        max_states: The most states to solve exactly. By default it is 1,000,000 for PDDL, else 50,000.
        search_budget: In a larger world, the most states that A* may estimate for each goal at each step.
            If it has no plan by then, its lower bound stands in. With 0, the world's heuristic does.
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
        super().__init__(BestValues(world, objective, settings.max_states, settings.search_budget))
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
        after = values.choices(state, outcomes).costs[0]
        # What was found for a sure outcome serves again as the next step's `before`.
        self._known = (outcomes[0].state, after - step) if len(outcomes) == 1 else None
        in_reach = (after < math.inf) & (before < math.inf)
        waste: Floats = np.subtract(after, before, out=np.zeros(len(before)), where=in_reach)
        # The paper rules out a goal that is out of reach, which leaves no posterior once they all are.
        waste[~in_reach] = waste.max(initial=0.0) + DEAD_END_PENALTY * max(step, 1.0)
        return -self._rationality * waste
