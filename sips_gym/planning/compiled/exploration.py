"""Relaxed exploration: the cost of every literal from one state, and relaxed plans for goals."""

import math

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Indices, Row
from sips_gym.planning.compiled.bits import is_true, literal_of
from sips_gym.planning.compiled.dynamics import GREATER, LESS, goal_span, run_code
from sips_gym.planning.compiled.relaxation import Relaxation
from sips_gym.planning.compiled.task import CompiledTask, Exploration

_ROUNDING = 1e-9  # A cost must fall by more than this to count as lower.
_MOST_UPDATES = 1e6  # keeps the cost of a comparison finite, however far it is from holding


@kernel
def initialise_costs(compiled: CompiledTask, row: Row, admissible: bool) -> None:
    """Set `explored.costs` to what each literal costs before any rule fires.

    A numeric comparison that is false costs the fewest updates that could make it true, or 0 if
    `admissible`.
    """
    dynamics, relaxed, scratch, explored = compiled
    for literal in relaxed.relevant:
        explored.costs[literal] = 0.0 if is_true(row, literal) else math.inf
    for literal in relaxed.free:
        explored.costs[literal] = 0.0
    for index in range(len(dynamics.comparisons)):
        comparison = dynamics.comparisons[index]
        held = is_true(row, literal_of(comparison.fact, True))
        run_code(dynamics, scratch, row, comparison.first_code, comparison.end_code)
        updates = abs(scratch.stack[0] - scratch.stack[1]) / relaxed.max_changes[index]
        if not updates < _MOST_UPDATES:
            updates = 0.0 if math.isnan(updates) else _MOST_UPDATES
        strict = (comparison.opcode in (LESS, GREATER)) != held
        needed = math.floor(updates) + 1 if strict else max(math.ceil(updates), 1)
        explored.costs[literal_of(comparison.fact, not held)] = 0.0 if admissible else needed


@kernel
def restore_consumed(relaxed: Relaxation, explored: Exploration, row: Row) -> None:
    """Treat consumed resources, such as keys, as still available, by zeroing some `explored.costs`."""
    for index in range(len(relaxed.consumables)):
        if is_true(row, relaxed.consumables[index].consumed):
            explored.costs[relaxed.consumables[index].literal] = 0.0


@kernel
def explore(
    relaxed: Relaxation, explored: Exploration, additive: bool, unit_costs: bool, least_cost: float
) -> None:
    """Lower `explored.costs` to their fixed point, noting each literal's cheapest supporter.

    Literals wait in a first-in, first-out queue, and rejoin it if their cost falls. That is rare, and
    much cheaper than keeping a heap.
    """
    costs, literals, queue = explored.costs, explored.literals, explored.queue
    head, tail = 0, restart(relaxed, explored, unit_costs, least_cost)
    while head != tail:
        literal = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        entry = literals[literal]
        is_new = entry.counted < 0
        change = (costs[literal] if is_new else costs[literal] - entry.counted) if additive else 0.0
        entry.counted, entry.queued = costs[literal], False
        for index in range(relaxed.consumer_starts[literal], relaxed.consumer_starts[literal + 1]):
            number = relaxed.consumers[index]
            counter = explored.counters[number]
            counter.missing -= is_new
            counter.cost += change
            if counter.missing:
                continue
            cost = counter.cost
            if not additive:
                cost += precondition_cost(relaxed, costs, number, False)
            for position in range(relaxed.effect_starts[number], relaxed.effect_starts[number + 1]):
                effect = relaxed.effects[position]
                if cost < costs[effect] - _ROUNDING:
                    costs[effect], literals[effect].supporter = cost, number
                    tail = enqueue(explored, effect, tail)


@inline
def restart(relaxed: Relaxation, explored: Exploration, unit_costs: bool, least_cost: float) -> int:
    """Reset the counters, queue the literals that have a finite cost at the start, and count them."""
    for number in range(len(relaxed.rules)):
        rule, counter = relaxed.rules[number], explored.counters[number]
        counter.cost, counter.missing = max(rule.steps if unit_costs else rule.cost, least_cost), rule.size
    explored.queue[0] = always = len(explored.costs) - 1
    explored.literals[always].counted, count = -1.0, 1
    for literal in relaxed.relevant:
        entry = explored.literals[literal]
        entry.supporter, entry.counted, entry.queued = -1, -1.0, explored.costs[literal] < math.inf
        explored.queue[count] = literal
        count += entry.queued
    return count


@inline
def enqueue(explored: Exploration, literal: int, tail: int) -> int:
    """Queue a literal unless it is waiting already, and return the new end of the queue."""
    if explored.literals[literal].queued:
        return tail
    explored.literals[literal].queued, explored.queue[tail] = True, literal
    return tail + 1 if tail + 1 < len(explored.queue) else 0


@inline
def precondition_cost(relaxed: Relaxation, costs: Floats, rule: int, additive: bool) -> float:
    """Return the sum, or the maximum, of the costs of a rule's preconditions."""
    return _combined(costs, relaxed.precondition_starts, relaxed.preconditions, rule, additive)


@inline
def goal_cost(compiled: CompiledTask, goal: int, additive: bool) -> float:
    """Return the sum, or the maximum, of the costs of a goal's literals."""
    dynamics, costs = compiled.dynamics, compiled.explored.costs
    return _combined(costs, dynamics.condition_starts, dynamics.literals, dynamics.goals[goal], additive)


@inline
def _combined(costs: Floats, starts: Indices, literals: Indices, number: int, additive: bool) -> float:
    total = 0.0
    for index in range(starts[number], starts[number + 1]):
        cost = costs[literals[index]]
        total = total + cost if additive else max(total, cost)
    return total


@inline
def relaxed_plan_cost(compiled: CompiledTask, goal: int, unit_costs: bool) -> float:
    """Return the cost of the supporters that a goal needs, each counted once. Overwrites the marks."""
    dynamics, relaxed, _, explored = compiled
    explored.operator_marks[-1] += 1
    mark, pending, total = explored.operator_marks[-1], 0, 0.0
    for index in goal_span(dynamics, goal):
        pending = _push_subgoal(explored, dynamics.literals[index], mark, pending)
    while pending:
        pending -= 1
        literal = explored.queue[pending]
        number = explored.literals[literal].supporter
        if number < 0:
            total += explored.costs[literal]
            continue
        rule = relaxed.rules[number]
        if rule.operator >= 0 and explored.operator_marks[rule.operator] != mark:
            explored.operator_marks[rule.operator] = mark
            total += rule.steps if unit_costs else rule.cost
        for index in range(relaxed.precondition_starts[number], relaxed.precondition_starts[number + 1]):
            pending = _push_subgoal(explored, relaxed.preconditions[index], mark, pending)
    return total


@inline
def _push_subgoal(explored: Exploration, literal: int, mark: int, pending: int) -> int:
    if explored.costs[literal] == 0 or explored.literals[literal].mark == mark:
        return pending
    explored.literals[literal].mark, explored.queue[pending] = mark, literal
    return pending + 1
