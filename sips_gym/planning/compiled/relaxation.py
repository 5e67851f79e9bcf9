"""The delete relaxation of a task, over literals: once made true, a literal stays true."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sips_gym.pddl.literals import fact_of, is_positive, literal_of, negate
from sips_gym.pddl.task import COST, Condition, Derived, Expression, Operation, Slot, Task
from sips_gym.planning.arrays import Floats, Indices, Records, indices, ragged, read_only, record

_RULE = record(cost="f8", steps="f8", operator="i4", size="i4")
_CONSUMABLE = record(consumed="i4", literal="i4")


class Relaxation(NamedTuple):
    """The relaxed task. A rule is an effect or an axiom, and the last literal is always true."""

    rules: Records
    precondition_starts: Indices
    preconditions: Indices
    effect_starts: Indices
    effects: Indices
    consumer_starts: Indices  # for each literal, the rules that have it as a precondition
    consumers: Indices
    achiever_starts: Indices  # for each literal, the rules that have it as an effect
    achievers: Indices
    relevant: Indices  # the literals that some goal depends on
    free: Indices  # negated derived facts, which no rule achieves
    max_changes: Floats  # for each comparison, the most that one action changes a fluent in it
    consumables: Records  # once `consumed` holds, the optimistic heuristic takes `literal` as free


class RelaxedRule(NamedTuple):
    """Makes its effects true once its preconditions are. `operator` is -1 for an axiom."""

    preconditions: Condition
    effects: list[int]
    cost: float
    steps: int  # its cost if every action costs 1
    operator: int


def relax(task: Task) -> Relaxation:
    """Return the arrays for relaxed exploration, without the rules that no goal depends on."""
    always = literal_of(len(task.facts), True)
    rules, relevant = _relevant_rules(task)
    preconditions = [rule.preconditions or (always,) for rule in rules]
    effects = [rule.effects for rule in rules]
    compared = {fact for fact, _ in task.comparisons}
    derived = {n for n, fact in enumerate(task.facts) if isinstance(fact, Derived)} - compared
    rows = [(r.cost, r.steps, r.operator, len(n)) for r, n in zip(rules, preconditions, strict=True)]
    arrays = Relaxation(
        np.array(rows, _RULE),
        *ragged(preconditions),
        *ragged(effects),
        *ragged(_by_literal(preconditions, always + 1)),
        *ragged(_by_literal(effects, always + 1)),
        relevant=indices(sorted(relevant)),
        free=indices(sorted(relevant.intersection(literal_of(fact, False) for fact in derived))),
        max_changes=_max_changes(task),
        consumables=np.array(sorted(_consumables(task, relevant)), _CONSUMABLE),
    )
    return read_only(arrays)


def _relevant_rules(task: Task) -> tuple[list[RelaxedRule], set[int]]:
    """Return the rules and the literals that any of the goals depends on."""
    rules = list(relaxed_rules(task))
    achievers = defaultdict(list)
    for rule in rules:
        for literal in rule.effects:
            achievers[literal].append(rule)
    relevant = {literal for condition in task.goal_conditions for literal in condition}
    pending = list(relevant)
    while pending:
        for rule in achievers[pending.pop()]:
            pending += [literal for literal in rule.preconditions if literal not in relevant]
            relevant.update(rule.preconditions)
    trimmed = (rule._replace(effects=[e for e in rule.effects if e in relevant]) for rule in rules)
    return [rule for rule in trimmed if rule.effects], relevant


def _by_literal(by_rule: Sequence[Sequence[int]], count: int) -> list[list[int]]:
    rules: list[list[int]] = [[] for _ in range(count)]
    for number, literals in enumerate(by_rule):
        for literal in literals:
            rules[literal].append(number)
    return rules


def relaxed_rules(task: Task) -> Iterator[RelaxedRule]:
    """Yield a rule for each axiom, and for each condition among the effects of each outcome."""
    for number, operator in enumerate(task.operators):
        for branch in operator.branches:
            by_condition = defaultdict(list)
            for condition, literal in branch.changes:
                by_condition[condition].append(literal)
            for condition, effects in by_condition.items():
                preconditions = tuple(dict.fromkeys(operator.precondition + condition))
                yield RelaxedRule(preconditions, effects, branch.cost, 1, number)
    for layer in task.axioms:
        for fact, condition in layer:
            yield RelaxedRule(tuple(dict.fromkeys(condition)), [literal_of(fact, True)], 0.0, 0, -1)


def _max_changes(task: Task) -> Floats:
    """Return `Relaxation.max_changes`. An update that does not add a constant counts as unbounded."""
    max_changes: dict[int, float] = defaultdict(float)
    for operator in task.operators:
        for branch in operator.branches:
            for _, symbol, slot, value in branch.updates:
                if slot != COST:
                    change = abs(value) if symbol in "+-" and isinstance(value, float) else np.inf
                    max_changes[slot] = max(max_changes[slot], change)
    return np.array([max(max_changes[slot] for slot in _slots(c)) or np.inf for _, c in task.comparisons])


def _slots(expression: Expression) -> list[int]:
    if isinstance(expression, Operation):
        return _slots(expression.left) + _slots(expression.right)
    return [expression.number] if isinstance(expression, Slot) else []


def _consumables(task: Task, relevant: set[int]) -> set[tuple[int, int]]:
    """Pair the negation of each consumable fact with the add effects of the actions that require the fact.

    A fact is consumable if no action adds it. One that another agent can delete is left out, since this
    agent may have gained nothing from it.
    """
    added = {change.literal for op in task.operators for branch in op.branches for change in branch.changes}
    return {
        (negate(need), change.literal)
        for operator in task.operators
        for need in operator.precondition
        if is_positive(need) and need not in added and not isinstance(task.facts[fact_of(need)], Derived)
        if negate(need) not in task.outside_effects
        for branch in operator.branches
        for change in branch.changes
        if is_positive(change.literal) and change.literal in relevant
    }
