"""The delete relaxation of a task, over literals: once made true, a literal stays true."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sips_gym.pddl.task import COST, Condition, Derived, Expression, Operation, Slot, Task
from sips_gym.planning.arrays import Indices, Records, indices, ragged, record
from sips_gym.planning.world import Floats

_RULE = record(cost="f8", steps="f8", operator="i4", size="i4")
_TALLY = record(cost="f8", missing="i8")
_LITERAL = record(supporter="i4", queued="?", counted="f8", mark="i8")
_GRANT = record(spent="i4", literal="i4")


class Relaxation(NamedTuple):
    """The relaxed task. A rule is an effect or an axiom, and the last literal is always true."""

    rules: Records
    need_starts: Indices
    needs: Indices
    gift_starts: Indices
    gifts: Indices
    user_starts: Indices  # for each literal, the rules that need it
    users: Indices
    giver_starts: Indices  # for each literal, the rules that give it
    givers: Indices
    relevant: Indices  # the literals that some goal depends on
    free: Indices  # negated derived facts, which no rule gives
    strides: Floats  # for each comparison, how far one action can move it
    grants: Records  # what using up a fact could have bought
    costs: Floats  # scratch, for each literal
    tallies: Records  # scratch, for each rule
    literals: Records  # scratch
    queue: Indices  # scratch
    operator_marks: Records  # scratch; the last entry is the newest mark


class Rule(NamedTuple):
    """Gives literals once all its needs are met. `operator` is -1 for an axiom."""

    needs: Condition
    gifts: list[int]
    cost: float
    operator: int


def relax(task: Task) -> Relaxation:
    """Return the arrays for relaxed exploration, without the rules that no goal depends on."""
    always = 2 * len(task.facts)
    rules, relevant = relevant_rules(task)
    needs = [rule.needs or (always,) for rule in rules]
    gifts = [rule.gifts for rule in rules]
    compared = {fact for fact, _ in task.comparisons}
    derived = {n for n, fact in enumerate(task.facts) if isinstance(fact, Derived)} - compared
    rows = [(r.cost, r.operator >= 0, r.operator, len(n)) for r, n in zip(rules, needs, strict=True)]
    return Relaxation(
        np.array(rows, _RULE),
        *ragged(needs),
        *ragged(gifts),
        *ragged(_by_literal(needs, always + 1)),
        *ragged(_by_literal(gifts, always + 1)),
        relevant=indices(sorted(relevant)),
        free=indices(sorted(literal for literal in relevant if literal % 2 and literal // 2 in derived)),
        strides=_strides(task),
        grants=np.array(sorted(_grants(task, relevant)), _GRANT),
        costs=np.zeros(always + 1),
        tallies=np.zeros(len(rules), _TALLY),
        literals=np.zeros(always + 1, _LITERAL),
        queue=np.zeros(always + 2, np.uint32),
        operator_marks=np.zeros(len(task.operators) + 1, np.int64),
    )


def relevant_rules(task: Task) -> tuple[list[Rule], set[int]]:
    """Return the rules and the literals that any of the goals depends on."""
    rules = list(_rules(task))
    givers = defaultdict(list)
    for rule in rules:
        for literal in rule.gifts:
            givers[literal].append(rule)
    relevant = {literal for condition in task.goal_conditions for literal in condition}
    pending = list(relevant)
    while pending:
        for rule in givers[pending.pop()]:
            pending += [literal for literal in rule.needs if literal not in relevant]
            relevant.update(rule.needs)
    trimmed = (Rule(n, [g for g in gifts if g in relevant], cost, op) for n, gifts, cost, op in rules)
    return [rule for rule in trimmed if rule.gifts], relevant


def _by_literal(by_rule: Sequence[Sequence[int]], count: int) -> list[list[int]]:
    rules: list[list[int]] = [[] for _ in range(count)]
    for number, literals in enumerate(by_rule):
        for literal in literals:
            rules[literal].append(number)
    return rules


def _rules(task: Task) -> Iterator[Rule]:
    for number, operator in enumerate(task.operators):
        for branch in operator.branches:
            by_condition = defaultdict(list)
            for condition, literal in branch.changes:
                by_condition[condition].append(literal)
            for condition, gifts in by_condition.items():
                yield Rule(
                    tuple(dict.fromkeys(operator.precondition + condition)), gifts, branch.cost, number
                )
    for layer in task.axioms:
        for fact, condition in layer:
            yield Rule(tuple(dict.fromkeys(condition)), [2 * fact], 0.0, -1)


def _strides(task: Task) -> Floats:
    """An update that is not a constant step may close any gap at once."""
    strides: dict[int, float] = defaultdict(float)
    for operator in task.operators:
        for branch in operator.branches:
            for _, symbol, slot, value in branch.updates:
                if slot != COST:
                    stride = abs(value) if symbol in "+-" and isinstance(value, float) else np.inf
                    strides[slot] = max(strides[slot], stride)
    return np.array([max(strides[slot] for slot in _slots(c)) or np.inf for _, c in task.comparisons])


def _slots(expression: Expression) -> list[int]:
    if isinstance(expression, Operation):
        return _slots(expression.left) + _slots(expression.right)
    return [expression.number] if isinstance(expression, Slot) else []


def _grants(task: Task, relevant: set[int]) -> set[tuple[int, int]]:
    """Pair the absence of each fact that nothing adds with what the actions that need the fact add.

    A fact that another agent can take is left out, since its absence may have bought this agent nothing.
    """
    added = {change.literal for op in task.operators for branch in op.branches for change in branch.changes}
    return {
        (need + 1, change.literal)
        for operator in task.operators
        for need in operator.precondition
        if need % 2 == 0 and need not in added and not isinstance(task.facts[need // 2], Derived)
        if need + 1 not in task.outside_effects
        for branch in operator.branches
        for change in branch.changes
        if change.literal % 2 == 0 and change.literal in relevant
    }
