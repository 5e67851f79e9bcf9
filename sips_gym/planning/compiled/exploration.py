"""Relaxed exploration: the cost of every literal from one state, and relaxed plans for goals."""

import math

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Indices, Row
from sips_gym.planning.compiled.dynamics import GREATER, LESS, Dynamics, is_true, run_code
from sips_gym.planning.compiled.relaxation import Relaxation
from sips_gym.planning.world import Floats

_ROUNDING = 1e-9


@kernel
def seed_costs(dynamics: Dynamics, relaxed: Relaxation, row: Row, admissible: bool) -> None:
    """Set `relaxed.costs` to what each literal costs before any rule fires.

    A comparison that fails costs the number of strides that would close its gap.
    """
    for literal in relaxed.relevant:
        relaxed.costs[literal] = 0.0 if is_true(row, literal) else math.inf
    for literal in relaxed.free:
        relaxed.costs[literal] = 0.0
    for index in range(len(dynamics.comparisons)):
        comparison = dynamics.comparisons[index]
        held = is_true(row, 2 * comparison.fact)
        run_code(dynamics, row, comparison.first_code, comparison.end_code)
        strides = abs(dynamics.stack[0] - dynamics.stack[1]) / relaxed.strides[index]
        if not strides < 1e6:
            strides = 0.0 if math.isnan(strides) else 1e6
        strict = (comparison.opcode in (LESS, GREATER)) != held
        needed = math.floor(strides) + 1 if strict else max(math.ceil(strides), 1)
        relaxed.costs[2 * comparison.fact + held] = 0.0 if admissible else needed


@kernel
def grant_what_was_spent(relaxed: Relaxation, row: Row) -> None:
    """Zero the `relaxed.costs` of whatever a used-up fact could have bought, like having a spent key."""
    for index in range(len(relaxed.grants)):
        if is_true(row, relaxed.grants[index].spent):
            relaxed.costs[relaxed.grants[index].literal] = 0.0


@kernel
def explore(relaxed: Relaxation, additive: bool, unit_costs: bool, least_cost: float) -> None:
    """Lower `relaxed.costs` to their fixed point, noting each literal's cheapest supporter.

    Literals wait in a first-in, first-out queue, and rejoin it if their cost falls. That is rare, and
    much cheaper than keeping a heap.
    """
    costs, literals, queue = relaxed.costs, relaxed.literals, relaxed.queue
    head, tail = 0, _restart(relaxed, unit_costs, least_cost)
    while head != tail:
        literal = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        entry = literals[literal]
        is_new = entry.counted < 0
        change = (costs[literal] if is_new else costs[literal] - entry.counted) if additive else 0.0
        entry.counted, entry.queued = costs[literal], False
        for index in range(relaxed.user_starts[literal], relaxed.user_starts[literal + 1]):
            number = relaxed.users[index]
            tally = relaxed.tallies[number]
            tally.missing -= is_new
            tally.cost += change
            if tally.missing:
                continue
            cost = tally.cost if additive else tally.cost + cost_of_needs(relaxed, number, False)
            for place in range(relaxed.gift_starts[number], relaxed.gift_starts[number + 1]):
                gift = relaxed.gifts[place]
                if cost < costs[gift] - _ROUNDING:
                    costs[gift], literals[gift].supporter = cost, number
                    if not literals[gift].queued:
                        literals[gift].queued, queue[tail] = True, gift
                        tail = tail + 1 if tail + 1 < len(queue) else 0


@inline
def _restart(relaxed: Relaxation, unit_costs: bool, least_cost: float) -> int:
    """Queue the literals that are had without any rule, and count them."""
    for number in range(len(relaxed.rules)):
        rule, tally = relaxed.rules[number], relaxed.tallies[number]
        tally.cost, tally.missing = max(rule.steps if unit_costs else rule.cost, least_cost), rule.size
    relaxed.queue[0] = always = len(relaxed.costs) - 1
    relaxed.literals[always].counted, count = -1.0, 1
    for literal in relaxed.relevant:
        entry = relaxed.literals[literal]
        entry.supporter, entry.counted, entry.queued = -1, -1.0, relaxed.costs[literal] < math.inf
        relaxed.queue[count] = literal
        count += entry.queued
    return count


@inline
def cost_of_needs(relaxed: Relaxation, rule: int, additive: bool) -> float:
    """Return the sum, or the maximum, of the costs of a rule's needs."""
    return _combined(relaxed.costs, relaxed.need_starts, relaxed.needs, rule, additive)


@inline
def goal_cost(dynamics: Dynamics, relaxed: Relaxation, goal: int, additive: bool) -> float:
    """Return the sum, or the maximum, of the costs of a goal's literals."""
    return _combined(relaxed.costs, dynamics.condition_starts, dynamics.literals, goal, additive)


@inline
def _combined(costs: Floats, starts: Indices, literals: Indices, number: int, additive: bool) -> float:
    total = 0.0
    for index in range(starts[number], starts[number + 1]):
        cost = costs[literals[index]]
        total = total + cost if additive else max(total, cost)
    return total


@inline
def relaxed_plan_cost(dynamics: Dynamics, relaxed: Relaxation, goal: int, unit_costs: bool) -> float:
    """Return the cost of the supporters that a goal needs, each counted once. Overwrites the marks."""
    relaxed.operator_marks[-1] += 1
    mark, pending, total = relaxed.operator_marks[-1], 0, 0.0
    for index in range(dynamics.condition_starts[goal], dynamics.condition_starts[goal + 1]):
        pending = _want(relaxed, dynamics.literals[index], mark, pending)
    while pending:
        pending -= 1
        literal = relaxed.queue[pending]
        number = relaxed.literals[literal].supporter
        if number < 0:
            total += relaxed.costs[literal]
            continue
        rule = relaxed.rules[number]
        if rule.operator >= 0 and relaxed.operator_marks[rule.operator] != mark:
            relaxed.operator_marks[rule.operator] = mark
            total += rule.steps if unit_costs else rule.cost
        for index in range(relaxed.need_starts[number], relaxed.need_starts[number + 1]):
            pending = _want(relaxed, relaxed.needs[index], mark, pending)
    return total


@inline
def _want(relaxed: Relaxation, literal: int, mark: int, pending: int) -> int:
    if relaxed.costs[literal] == 0 or relaxed.literals[literal].mark == mark:
        return pending
    relaxed.literals[literal].mark, relaxed.queue[pending] = mark, literal
    return pending + 1
