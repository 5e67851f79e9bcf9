"""The kernels of value iteration.

A value is stored as a cost to go: the d for which discount**d is the expected discount**(cost of reaching
the goal). In a deterministic world, d is the cost of the cheapest plan. A value of zero is an infinite cost,
and the values of distant goals do not underflow.
"""

import math
from typing import NamedTuple

from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Ints, Records
from sips_gym.planning.store import Store

TOLERANCE = 1e-12
"""Values have converged once a sweep lowers no cost by more than this."""

DISCOUNT = 0.99
"""The default discount. With it, a 1% risk of failure costs as much as one more step."""


class Objective(NamedTuple):
    """Defines the cost to go: the discount, and whether every action costs 1."""

    discount: float
    unit_costs: bool


@kernel
def back_up(store: Store, objective: Objective, states: Ints, costs: Floats, first_goal: int) -> bool:
    """Update the `costs` of expanded states in the order given. Tell whether any of them fell.

    The columns of `costs` are goals, starting with `first_goal`.
    """
    has_fallen = False
    for state in states:
        has_fallen |= _back_up(store, objective, state, costs, first_goal)
    return has_fallen


@kernel
def sweep(store: Store, objective: Objective, states: Ints, costs: Floats, falls: Ints, number: int) -> bool:
    """Like `back_up`, but skip a state unless a successor's cost has fallen since the last sweep began.

    `falls` holds the number of the sweep in which each state's cost last fell. Sweeps count from 1.
    """
    has_fallen = False
    for state in states:
        is_stale = number == 1
        for index in range(store.nodes[state].first_edge, store.nodes[state].end_edge):
            is_stale |= falls[store.edges[index].target] >= number - 1
        if is_stale and _back_up(store, objective, state, costs, 0):
            falls[state], has_fallen = number, True
    return has_fallen


@direct
@kernel
def fill_action_costs(outcomes: Records, objective: Objective, after: Floats, costs: Floats) -> None:
    """Fill `costs`, with shape (actions, goals), with the cost to go by way of each action of a state.

    `outcomes` are the state's edges, grouped by action. Each target is a row of `after`, its cost to go.
    """
    first = 0
    for action in range(len(costs)):
        end = _end_of_action(outcomes, first, len(outcomes))
        for goal in range(costs.shape[1]):
            costs[action, goal] = _action_cost(outcomes, objective, first, end, after, goal)
        first = end


@inline
def _end_of_action(edges: Records, first: int, last: int) -> int:
    """Return where the outcomes of the action of edge `first` end, which is at `last` or before."""
    end = first + 1
    while end < last and edges[end].action == edges[first].action:
        end += 1
    return end


@inline
def _back_up(store: Store, objective: Objective, state: int, costs: Floats, first_goal: int) -> bool:
    own, first, last, falls = costs[state], store.nodes[state].first_edge, store.nodes[state].end_edge, 0
    for goal in range(len(own)):
        if own[goal] > 0 and store.at_goal[state, first_goal + goal]:
            own[goal], falls = 0.0, falls + 1
    while first < last:
        edge, end = store.edges[first], _end_of_action(store.edges, first, last)
        if end == first + 1:  # One outcome. This loop has no branch, so the compiler can vectorise it.
            step, after = 1.0 if objective.unit_costs else edge.cost, costs[edge.target]
            for goal in range(len(own)):
                cost, old = step + after[goal], own[goal]
                falls += cost < old - TOLERANCE
                own[goal] = cost if cost < old else old
        else:
            for goal in range(len(own)):
                cost = _action_cost(store.edges, objective, first, end, costs, goal)
                falls += cost < own[goal] - TOLERANCE
                own[goal] = min(cost, own[goal])
        first = end
    return falls > 0


@inline
def _action_cost(
    edges: Records, objective: Objective, first: int, end: int, costs: Floats, goal: int
) -> float:
    """Return the cost to go of an action whose outcomes are a range of edges."""
    rate, least, total, mass = -math.log(objective.discount), math.inf, 0.0, 0.0
    for index in range(first, end):
        edge = edges[index]
        cost = (1.0 if objective.unit_costs else edge.cost) + costs[edge.target, goal]
        mass += edge.probability
        if cost < least:
            total, least = total * math.exp(rate * (cost - least)) + edge.probability, cost
        elif cost < math.inf:
            total += edge.probability * math.exp(rate * (least - cost))
    return least - math.log(total / mass) / rate if total else math.inf
