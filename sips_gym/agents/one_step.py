"""The kind of agent that looks one step ahead, by a heuristic."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.batch import Batch
from sips_gym.agents.kind import Situation, check_heuristic, relevance_for, shared_outlook
from sips_gym.agents.softmax import start_logits, to_probabilities
from sips_gym.errors import check_number
from sips_gym.jit import kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.graph import Heuristic, has_unit_costs

DEAD_END_PENALTY = 10.0
"""Entering a dead end counts as moving this many steps away from the goal."""


@dataclass(frozen=True, kw_only=True)
class OneStepActor:
    """An agent with no plan: it picks an action by a softmax of -(cost + change in heuristic) / temperature.

    With `focus`, an action's odds are multiplied by (0.01 + need)^focus. The need is the probability that the
    goal needs one of the action's effects. In PDDL it comes from a plan that ignores what actions undo, and
    is shared between equally good routes. In `h_add`, `h_max` and `h_ff`, an unmet numeric comparison costs
    its gap over the largest step.

    Attributes:
        heuristic: "goal_count", "manhattan", "maze", "h_add", "h_max", "h_ff", "optimistic",
            or "default" for the world's own. Of several names, the first that the world offers is used.
            It can also be a function of (state, goal).
        temperature: The softmax's temperature. The higher it is, the more random the agent.
        max_change: The change in the heuristic is clipped to this size. A large jump is often an artefact.
        focus: An action's odds are also multiplied by this power of the probability that the goal needs
            one of its effects. PDDL tasks know that, and any World with `action_needs`.
        lapse: The probability that it picks any action at random instead.
        action_costs: Whether a PDDL task's action costs count. If not, each action costs 1.
    """

    heuristic: Heuristic = "default"
    temperature: float = 1.0
    max_change: float | None = None
    focus: float = 0.0
    lapse: float = 0.0
    action_costs: bool = False

    fit_ranges: ClassVar = {"temperature": (0.05, 50), "focus": (0.01, 3), "lapse": (0.001, 0.95)}

    def __post_init__(self) -> None:
        check_heuristic(self.heuristic)
        check_number("temperature", self.temperature, ends="()")
        check_number("focus", self.focus)
        check_number("lapse", self.lapse, 0, 1)
        if self.max_change is not None:
            check_number("max_change", self.max_change, ends="()")

    def action_probabilities(self, situation: Situation) -> Floats:
        return self._batch.alone(situation)

    @cached_property
    def _batch(self) -> Batch:
        return OneStepBatch({0: self})


class OneStepBatch(Batch):
    """`OneStepActor`s that have the same heuristic."""

    shared = "heuristic", "action_costs"
    own = "temperature", "max_change", "focus", "lapse"

    def fill(self, situation: Situation, known: bytes | None, table: Floats) -> None:
        heuristic, action_costs = self.first.heuristic, self.first.action_costs
        after = shared_outlook(situation, heuristic, action_costs)
        relevance = relevance_for(situation, self.has_focus, heuristic, action_costs)
        unit_costs = has_unit_costs(situation.world, action_costs)
        _choose(self.records, situation.outcomes, unit_costs, after, relevance, situation.at_goal, table)


@direct
@kernel
def _choose(
    kinds: Records,
    outcomes: Records,
    unit_costs: bool,
    after: Floats,
    relevance: Floats,
    at_goal: NDArray[np.bool_],
    table: Floats,
) -> None:
    """Fill the kinds' rows of `table`. If a goal is unreachable already, no action changes its heuristic."""
    for kind in kinds:
        logits, limit = table[kind.row], kind.max_change
        start_logits(logits, kind.focus, relevance)
        for goal in range(len(at_goal)):
            here, action = after[0, goal], 0
            logits[0, goal] -= 0.0 if at_goal[goal] else 1 / kind.temperature
            for index in range(len(outcomes)):
                edge = outcomes[index]
                action += index == 0 or edge.action != outcomes[index - 1].action
                there = after[edge.target, goal]
                change = 0.0 if here == math.inf else DEAD_END_PENALTY if there == math.inf else there - here
                cost = (1.0 if unit_costs else edge.cost) + min(max(change, -limit), limit)
                logits[action, goal] -= edge.probability * cost / kind.temperature
        to_probabilities(logits, kind.lapse, 0.0)
