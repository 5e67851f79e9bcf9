"""The relevance of a literal to a goal: the probability that a random relaxed plan for the goal needs it.

h_FF commits to one supporter for each literal, so it cannot see progress along an equally good route.
Here each literal divides its relevance among its supporters, by a softmax of their costs.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Indices, Row
from sips_gym.planning.compiled.dynamics import goal_span
from sips_gym.planning.compiled.exploration import precondition_cost
from sips_gym.planning.compiled.heuristics import Method, find_literal_costs
from sips_gym.planning.compiled.relaxation import Relaxation
from sips_gym.planning.compiled.task import CompiledTask

_LEAST_RULE_COST = 1e-3  # so that every literal costs more than its supporter's preconditions
_NEGLIGIBLE = 1e-3  # A supporter with a smaller share than this is skipped.


class _Work(NamedTuple):
    relevance: Floats  # (literals, goals)
    shares: Floats  # for each literal, the share of the current literal's supporters that need it
    pending: Indices  # the literals with a share


def literal_relevance(compiled: CompiledTask, method: Method, row: Row) -> Floats:
    """Return the relevance of each literal to each goal, from a state: shape (literals, goals)."""
    costs, goals = compiled.explored.costs, len(compiled.dynamics.goals)
    _find_costs(compiled, method, row)
    work = _Work(np.zeros((len(costs), goals)), np.zeros(len(costs)), np.zeros(len(costs), np.uint32))
    _propagate(compiled, method, np.argsort(-costs, kind="stable"), work)
    return work.relevance


@direct
@kernel
def _find_costs(compiled: CompiledTask, method: Method, row: Row) -> None:
    find_literal_costs(compiled, method, row, True, _LEAST_RULE_COST)


@direct
@kernel
def _propagate(compiled: CompiledTask, method: Method, costliest_first: Row, work: _Work) -> None:
    """Fill `work.relevance`, from the goals back toward the state."""
    dynamics, costs, relevance = compiled.dynamics, compiled.explored.costs, work.relevance
    for goal in range(relevance.shape[1]):
        for index in goal_span(dynamics, goal):
            relevance[dynamics.literals[index], goal] = costs[dynamics.literals[index]] > 0
    for literal in costliest_first:
        total = 0.0
        for goal in range(relevance.shape[1]):
            total += relevance[literal, goal]
        if total == 0 or costs[literal] == math.inf:
            continue
        for index in range(_find_shares(compiled.relaxed, costs, method.unit_costs, literal, work)):
            other = work.pending[index]
            for goal in range(relevance.shape[1]):
                relevance[other, goal] += (
                    (1 - relevance[other, goal]) * work.shares[other] * relevance[literal, goal]
                )
            work.shares[other] = 0.0


@inline
def _find_shares(relaxed: Relaxation, costs: Floats, unit_costs: bool, literal: int, work: _Work) -> int:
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
        for position in range(relaxed.precondition_starts[rule], relaxed.precondition_starts[rule + 1]):
            other = relaxed.preconditions[position]
            if costs[other] > 0:
                if work.shares[other] == 0:
                    work.pending[count] = other
                    count += 1
                work.shares[other] += odds / total
    return count


@inline
def _odds(relaxed: Relaxation, costs: Floats, unit_costs: bool, rule: int, literal: int) -> float:
    """Return a rule's odds of being the supporter: 0 if a precondition costs as much as the literal."""
    if precondition_cost(relaxed, costs, rule, False) >= costs[literal]:
        return 0.0
    own = relaxed.rules[rule].steps if unit_costs else relaxed.rules[rule].cost
    return math.exp(costs[literal] - precondition_cost(relaxed, costs, rule, True) - own)
