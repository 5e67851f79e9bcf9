"""How likely each goal is to need each literal: a relaxed plan that hedges between supporters.

h_FF commits to one supporter for each literal, so it cannot see progress along an equally good route.
Here each literal shares its need among its supporters, by a softmax of their costs.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Indices, Row
from sips_gym.planning.compiled.dynamics import is_true
from sips_gym.planning.compiled.exploration import cost_of_needs, explore, grant_what_was_spent, seed_costs
from sips_gym.planning.compiled.heuristics import OPTIMISTIC, Method, Model
from sips_gym.planning.compiled.relaxation import Relaxation
from sips_gym.planning.store import Store
from sips_gym.planning.world import Floats

_LEAST_RULE_COST = 1e-3  # so that every literal costs more than those that it rests on
_NEGLIGIBLE = 1e-3


class _Work(NamedTuple):
    needs: Floats  # (literals, goals)
    shares: Floats  # for each literal, the share of the current literal's supporters that need it
    pending: Indices  # the literals with a share


def edge_needs(store: Store, model: Model, method: Method, state: int) -> Floats:
    """Return the greatest need for any literal that each edge of a state makes true: shape (edges, goals)."""
    costs, goals = model.relaxed.costs, store.at_goal.shape[1]
    _explore(model, method, store.rows[state])
    _, first, end = store.nodes[state].item()
    found = np.zeros((end - first, goals))
    work = _Work(np.zeros((len(costs), goals)), np.zeros(len(costs)), np.zeros(len(costs), np.uint32))
    _spread(model, method, np.argsort(-costs, kind="stable"), work)
    _gather(store, state, work.needs, found)
    return found


@kernel
def _explore(model: Model, method: Method, row: Row) -> None:
    seed_costs(model.dynamics, model.relaxed, row, False)
    if method.code == OPTIMISTIC:
        grant_what_was_spent(model.relaxed, row)
    explore(model.relaxed, True, method.unit_costs, _LEAST_RULE_COST)


@kernel
def _spread(model: Model, method: Method, dearest_first: Row, work: _Work) -> None:
    """Fill `work.needs`, from the goals back toward the state."""
    dynamics, costs, needs = model.dynamics, model.relaxed.costs, work.needs
    for goal in range(needs.shape[1]):
        for index in range(dynamics.condition_starts[goal], dynamics.condition_starts[goal + 1]):
            needs[dynamics.literals[index], goal] = costs[dynamics.literals[index]] > 0
    for literal in dearest_first:
        wanted = 0.0
        for goal in range(needs.shape[1]):
            wanted += needs[literal, goal]
        if wanted == 0 or costs[literal] == math.inf:
            continue
        for index in range(_share(model.relaxed, method.unit_costs, literal, work)):
            other = work.pending[index]
            for goal in range(needs.shape[1]):
                needs[other, goal] += (1 - needs[other, goal]) * work.shares[other] * needs[literal, goal]
            work.shares[other] = 0.0


@inline
def _share(relaxed: Relaxation, unit_costs: bool, literal: int, work: _Work) -> int:
    """Fill `work.shares` and `work.pending` for one literal, and count the pending."""
    first, end = relaxed.giver_starts[literal], relaxed.giver_starts[literal + 1]
    total, count = 0.0, 0
    for index in range(first, end):
        total += _appeal(relaxed, unit_costs, relaxed.givers[index], literal)
    for index in range(first, end):
        rule = relaxed.givers[index]
        appeal = _appeal(relaxed, unit_costs, rule, literal)
        if appeal <= _NEGLIGIBLE * total:
            continue
        for place in range(relaxed.need_starts[rule], relaxed.need_starts[rule + 1]):
            other = relaxed.needs[place]
            if relaxed.costs[other] > 0:
                if work.shares[other] == 0:
                    work.pending[count] = other
                    count += 1
                work.shares[other] += appeal / total
    return count


@inline
def _appeal(relaxed: Relaxation, unit_costs: bool, rule: int, literal: int) -> float:
    """A rule that rests on something as dear as the literal itself is no way to it."""
    if cost_of_needs(relaxed, rule, False) >= relaxed.costs[literal]:
        return 0.0
    own = relaxed.rules[rule].steps if unit_costs else relaxed.rules[rule].cost
    return math.exp(relaxed.costs[literal] - cost_of_needs(relaxed, rule, True) - own)


@kernel
def _gather(store: Store, state: int, needs: Floats, found: Floats) -> None:
    for edge in range(len(found)):
        after = store.rows[store.edges[store.nodes[state].first_edge + edge].target]
        for word in range(len(needs) // 128 + 1):
            changed = after[word] ^ store.rows[state, word]
            while changed:
                literal = 2 * (64 * word + trailing_zeros(changed))
                literal += not is_true(after, literal)
                changed &= changed - 1
                for goal in range(found.shape[1]):
                    found[edge, goal] = max(found[edge, goal], needs[literal, goal])
