"""Choosing an action by looking one step ahead, as one-step actors do and planners do when they slip."""

import math

import numpy as np

from sips_gym.agents.model import OneStepActor
from sips_gym.jit import inline, kernel
from sips_gym.planning.graph import StateGraph, Table
from sips_gym.planning.store import Estimates, Store
from sips_gym.planning.world import WAIT, Floats

DEAD_END_PENALTY = 10.0
"""How many steps further from the goal than the current state a dead end counts as."""

LOG_ODDS_FLOOR = -12.0
"""No action is less likely than this, against the best, so no step can rule a goal out."""

IDLE_NEED = 0.01
"""What a focused actor adds to every action's need, for the steps that only get something out of the way."""


def choices(graph: StateGraph, index: int) -> list[int]:
    """Return WAIT, then the actions that apply in a state."""
    return [WAIT, *dict.fromkeys(edge[0] for edge in graph.edges(index))]


def choice_probabilities(graph: StateGraph, index: int, table: Table, actor: OneStepActor) -> Floats:
    """Return the probability of each of `choices` under each goal, with shape (choices, goals)."""
    graph.look_ahead(index, table)
    _, first, end = graph.store.nodes[index].item()
    log_odds = np.zeros((end - first + 1, len(graph.world.goal_names)))
    if actor.focus:
        log_odds[1:] = actor.focus * np.log1p(graph.needs(index, table) / IDLE_NEED)
    limit = math.inf if actor.max_change is None else float(actor.max_change)
    count = _softmax(graph.store, table.arrays, index, float(actor.temperature), limit, log_odds)
    return (1 - actor.lapse) * log_odds[:count] + actor.lapse / count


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
