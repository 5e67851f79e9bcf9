"""The kernels of value iteration.

A value is kept as a cost to go: the d for which discount**d is the expected discount**(cost of reaching
the goal). Without chance, d is the cost of the cheapest plan. Values of zero are infinite costs, and far
goals never underflow.
"""

import math
from typing import NamedTuple

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Ints
from sips_gym.planning.store import Store
from sips_gym.planning.world import Floats

TOLERANCE = 1e-12
"""Values have converged once a sweep lowers no cost by more than this."""

DISCOUNT = 0.99
"""Unless the settings give another: a risk of failure of 1% is then worth one more step."""


class Objective(NamedTuple):
    """What an agent minimises."""

    discount: float
    unit_costs: bool


@kernel
def back_up(store: Store, objective: Objective, states: Ints, costs: Floats) -> float:
    """Update the `costs` of expanded states in the order given, for all goals. Return the largest change."""
    change = 0.0
    for state in states:
        first, last = store.nodes[state].first_edge, store.nodes[state].end_edge
        for goal in range(costs.shape[1]):
            if store.at_goal[state, goal] and costs[state, goal] > 0:
                costs[state, goal], change = 0.0, math.inf
        while first < last:
            edge, end = store.edges[first], first + 1
            while end < last and store.edges[end].action == edge.action:
                end += 1
            step = 1.0 if objective.unit_costs else edge.cost
            for goal in range(costs.shape[1]):
                if end == first + 1:
                    cost = step + costs[edge.target, goal]
                else:
                    cost = _gamble(store, objective, first, end, costs, goal)
                if cost < costs[state, goal]:
                    change = max(change, costs[state, goal] - cost)
                    costs[state, goal] = cost
            first = end
    return change


@inline
def _gamble(store: Store, objective: Objective, first: int, end: int, costs: Floats, goal: int) -> float:
    """Return the cost to go of an action whose outcomes are a range of edges."""
    rate, least, total, mass = -math.log(objective.discount), math.inf, 0.0, 0.0
    for index in range(first, end):
        edge = store.edges[index]
        cost = (1.0 if objective.unit_costs else edge.cost) + costs[edge.target, goal]
        mass += edge.probability
        if cost < least:
            total, least = total * math.exp(rate * (cost - least)) + edge.probability, cost
        elif cost < math.inf:
            total += edge.probability * math.exp(rate * (least - cost))
    return least - math.log(total / mass) / rate if total else math.inf
