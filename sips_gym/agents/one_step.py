"""The kind of agent that looks one step ahead, by a heuristic."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sips_gym.agents.kind import Situation, check_heuristic
from sips_gym.errors import check_number
from sips_gym.jit import inline, kernel
from sips_gym.planning.graph import Heuristic
from sips_gym.planning.store import Estimates, Store
from sips_gym.planning.world import WAIT, Floats

DEAD_END_PENALTY = 10.0
"""How many steps further from the goal than the current state a dead end counts as."""

LOG_ODDS_FLOOR = -12.0
"""No action is less likely than this, against the best, so no step can rule a goal out."""


@dataclass(frozen=True, kw_only=True)
class OneStepActor:
    """An agent with no plan: it picks an action by a softmax of -(cost + change in heuristic) / temperature.

    Attributes:
        heuristic: "goal_count", "manhattan", "maze", "h_add", "h_max", "h_ff", "optimistic",
            or "default" for the world's own. Of several names, the first that the world offers is used.
            It can also be a function of (state, goal).
        temperature: How far it strays from the heuristic.
        max_change: The most that a change in the heuristic counts for. A large jump is often an artefact.
        focus: In a PDDL task, an action's odds are also multiplied by this power of the probability that
            the goal needs something that the action brings about.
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
        graph, index = situation.workspace.graph, situation.index
        table = graph.table(self.heuristic, self.action_costs)
        graph.look_ahead(index, table)
        log_odds = np.zeros((len(situation.edges) + 1, len(graph.world.goal_names)))
        if self.focus:
            log_odds[1:] = self.focus * situation.relevance(table)
        limit = math.inf if self.max_change is None else float(self.max_change)
        count = _softmax(graph.store, table.arrays, index, float(self.temperature), limit, log_odds)
        return (1 - self.lapse) * log_odds[:count] + self.lapse / count


@kernel
def _softmax(
    store: Store, estimates: Estimates, state: int, temperature: float, limit: float, out: Floats
) -> int:
    """Replace each edge's bonus, in the rows of `out` from 1, by each choice's probability. Count those."""
    count = 0
    for goal in range(out.shape[1]):
        count = _log_odds(store, estimates, state, goal, temperature, limit, out)
        best, total = -math.inf, 0.0
        for choice in range(count):
            best = max(best, out[choice, goal])
        for choice in range(count):
            out[choice, goal] = math.exp(max(out[choice, goal] - best, LOG_ODDS_FLOOR))
            total += out[choice, goal]
        for choice in range(count):
            out[choice, goal] /= total
    return count


@inline
def _log_odds(
    store: Store, estimates: Estimates, state: int, goal: int, temperature: float, limit: float, out: Floats
) -> int:
    """Average over each action's outcomes. To an agent whose goal is lost, all states are alike."""
    node, here, choice, action = store.nodes[state], estimates.values[state, goal], 0, WAIT
    out[0, goal] = 0.0 if store.at_goal[state, goal] else -1 / temperature
    for index in range(node.first_edge, node.end_edge):
        edge, bonus = store.edges[index], out[index - node.first_edge + 1, goal]
        if edge.action != action:
            choice, action = choice + 1, edge.action
            out[choice, goal] = 0.0
        after = estimates.values[edge.target, goal]
        change = 0.0 if here == math.inf else DEAD_END_PENALTY if after == math.inf else after - here
        cost = (1.0 if estimates.method.unit_costs else edge.cost) + min(max(change, -limit), limit)
        out[choice, goal] += edge.probability * (bonus - cost / temperature)
    return choice + 1
