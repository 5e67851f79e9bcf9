"""How likely each goal is to need each literal: a relaxed plan that hedges between supporters.

h_FF commits to one supporter for each literal, so it cannot see progress along an equally good route.
Here each literal shares its need among its supporters, by a softmax of their costs.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Indices, Row
from sips_gym.planning.compiled.dynamics import goal_span
from sips_gym.planning.compiled.exploration import (
    explore,
    grant_what_was_spent,
    precondition_cost,
    seed_costs,
)
from sips_gym.planning.compiled.heuristics import OPTIMISTIC, Method
from sips_gym.planning.compiled.relaxation import Relaxation
from sips_gym.planning.compiled.task import CompiledTask

_LEAST_RULE_COST = 1e-3  # so that every literal costs more than those that it rests on
_NEGLIGIBLE = 1e-3  # a supporter's share of a literal that is not worth passing on


class _Work(NamedTuple):
    needs: Floats  # (literals, goals)
    shares: Floats  # for each literal, the share of the current literal's supporters that need it
    pending: Indices  # the literals with a share


def literal_relevance(compiled: CompiledTask, method: Method, row: Row) -> Floats:
    """Return how likely each goal is to need each literal, from a state: shape (literals, goals)."""
    costs, goals = compiled.explored.costs, len(compiled.dynamics.goals)
    _explore(compiled, method, row)
    work = _Work(np.zeros((len(costs), goals)), np.zeros(len(costs)), np.zeros(len(costs), np.uint32))
    _spread(compiled, method, np.argsort(-costs, kind="stable"), work)
    return work.needs


@kernel
def _explore(compiled: CompiledTask, method: Method, row: Row) -> None:
    seed_costs(compiled, row, False)
    if method.code == OPTIMISTIC:
        grant_what_was_spent(compiled.relaxed, compiled.explored, row)
    explore(compiled.relaxed, compiled.explored, True, method.unit_costs, _LEAST_RULE_COST)


@kernel
def _spread(compiled: CompiledTask, method: Method, dearest_first: Row, work: _Work) -> None:
    """Fill `work.needs`, from the goals back toward the state."""
    dynamics, costs, needs = compiled.dynamics, compiled.explored.costs, work.needs
    for goal in range(needs.shape[1]):
        for index in goal_span(dynamics, goal):
            needs[dynamics.literals[index], goal] = costs[dynamics.literals[index]] > 0
    for literal in dearest_first:
        wanted = 0.0
        for goal in range(needs.shape[1]):
            wanted += needs[literal, goal]
        if wanted == 0 or costs[literal] == math.inf:
            continue
        for index in range(_share(compiled.relaxed, costs, method.unit_costs, literal, work)):
            other = work.pending[index]
            for goal in range(needs.shape[1]):
                needs[other, goal] += (1 - needs[other, goal]) * work.shares[other] * needs[literal, goal]
            work.shares[other] = 0.0


@inline
def _share(relaxed: Relaxation, costs: Floats, unit_costs: bool, literal: int, work: _Work) -> int:
    """Fill `work.shares` and `work.pending` for one literal, and count the pending."""
    first, end = relaxed.achiever_starts[literal], relaxed.achiever_starts[literal + 1]
    total, count = 0.0, 0
    for index in range(first, end):
        total += _odds(relaxed, costs, unit_costs, relaxed.achievers[index], literal)
    for index in range(first, end):
        rule = relaxed.achievers[index]
        odds = _odds(relaxed, costs, unit_costs, rule, literal)
        if odds <= _NEGLIGIBLE * total:
            continue
        for place in range(relaxed.precondition_starts[rule], relaxed.precondition_starts[rule + 1]):
            other = relaxed.preconditions[place]
            if costs[other] > 0:
                if work.shares[other] == 0:
                    work.pending[count] = other
                    count += 1
                work.shares[other] += odds / total
    return count


@inline
def _odds(relaxed: Relaxation, costs: Floats, unit_costs: bool, rule: int, literal: int) -> float:
    """Return a rule's odds of being the supporter: none if it rests on something as dear as the literal."""
    if precondition_cost(relaxed, costs, rule, False) >= costs[literal]:
        return 0.0
    own = relaxed.rules[rule].steps if unit_costs else relaxed.rules[rule].cost
    return math.exp(costs[literal] - precondition_cost(relaxed, costs, rule, True) - own)
