"""Choosing an action by looking one step ahead, as one-step actors do and planners do when they slip."""

import math

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.planning.graph import StateGraph, Table
from sips_gym.planning.store import Estimates, Store
from sips_gym.planning.world import WAIT, Floats

DEAD_END_PENALTY = 10.0
"""How many steps further from the goal than the current state a dead end counts as."""

LOG_ODDS_FLOOR = -12.0
"""No action is less likely than this, against the best, so no step can rule a goal out."""


def choices(graph: StateGraph, index: int) -> list[int]:
    """Return WAIT, then the actions that apply in a state."""
    return [WAIT, *dict.fromkeys(edge[0] for edge in graph.edges(index))]


def choice_probabilities(graph: StateGraph, index: int, table: Table, temperature: float) -> Floats:
    """Return the probability of each of `choices` under each goal, with shape (choices, goals)."""
    graph.look_ahead(index, table)
    _, first, end = graph.store.nodes[index].item()
    probabilities = np.zeros((end - first + 1, len(graph.world.goal_names)))
    return probabilities[: _softmax(graph.store, table.arrays, index, float(temperature), probabilities)]


@kernel
def _softmax(store: Store, estimates: Estimates, state: int, temperature: float, out: Floats) -> int:
    """Write the probabilities to the first rows of `out`, which must be zero, and count those rows."""
    count = _expected_costs(store, estimates, state, out)
    for goal in range(out.shape[1]):
        best, total = math.inf, 0.0
        for choice in range(count):
            best = min(best, out[choice, goal])
        for choice in range(count):
            log_odds = (best - out[choice, goal]) / temperature if best < math.inf else 0.0
            out[choice, goal] = math.exp(max(log_odds, LOG_ODDS_FLOOR))
            total += out[choice, goal]
        for choice in range(count):
            out[choice, goal] /= total
    return count


@inline
def _expected_costs(store: Store, estimates: Estimates, state: int, out: Floats) -> int:
    here, choice, action = estimates.values[state], 0, WAIT
    for goal in range(len(here)):
        out[0, goal] = 0.0 if store.at_goal[state, goal] else 1.0 + here[goal]
    for index in range(store.nodes[state].first_edge, store.nodes[state].end_edge):
        edge = store.edges[index]
        choice, action = choice + (edge.action != action), edge.action
        cost = 1.0 if estimates.method.unit_costs else edge.cost
        for goal in range(len(here)):
            after = estimates.values[edge.target, goal]
            out[choice, goal] += edge.probability * (
                cost + (after if after < math.inf else here[goal] + DEAD_END_PENALTY)
            )
    return choice + 1
