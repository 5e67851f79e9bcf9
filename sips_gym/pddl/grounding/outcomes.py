"""Turns an action's effects into a flat list of chance outcomes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias, cast

from sips_gym.pddl import syntax
from sips_gym.pddl.arithmetic import calculate
from sips_gym.pddl.grounding.conditions import (
    ConditionGrounder,
    Variable,
    as_number,
    assignment_values,
    make_assignment,
)
from sips_gym.pddl.grounding.facts import conjoin
from sips_gym.pddl.grounding.work_limit import WorkLimit
from sips_gym.pddl.interpreter import Binding, is_defined
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.literals import is_positive, negate
from sips_gym.pddl.syntax import Effect, Ground
from sips_gym.pddl.task import COST, Assignment, Branch, Condition, ConditionalEffect, Expression, SlotUpdate

# With this many joint outcomes, random effects that change nothing are left out. With fewer they stay, since
# the order of outcomes decides what a seed leads to, and recorded episodes must replay.
_MANY_OUTCOMES = 1024


class _AssignmentUpdate(NamedTuple):
    condition: Condition
    operator: str
    fluent: Ground
    value: float


class _Requirement(NamedTuple):
    """The condition under which the values that an effect needs are defined. None is false."""

    condition: Condition | None


_Part: TypeAlias = ConditionalEffect | SlotUpdate | _AssignmentUpdate | _Requirement
_Distribution: TypeAlias = list[tuple[float, list[_Part]]]


class EffectGrounder:
    """Grounds effects, under the assignments that its `ConditionGrounder` assumes.

    Attributes:
        reached: The assignments that effects have led to. The caller empties it.
        negative_costs: Whether a cost was met that is below zero, or may come to be.
    """

    def __init__(self, conditions: ConditionGrounder, limits: Limits) -> None:
        self.reached: list[Assignment] = []
        self.negative_costs = False
        self._conditions = conditions
        self._facts = conditions.facts
        self._outcomes = WorkLimit("effects in chance outcomes", conditions.problem, limits, share=2)
        self._nested = WorkLimit("quantified and conditional effects", conditions.problem, limits, share=0.5)
        self._cases = WorkLimit("cases of conditional updates", conditions.problem, limits, share=0.1)

    def branches(self, distributions: Sequence[_Distribution]) -> tuple[Condition | None, tuple[Branch, ...]]:
        """Combine an action's effects. Return the condition under which all are defined, and the outcomes."""
        parts = (part for distribution in distributions for _, parts in distribution for part in parts)
        if (needed := conjoin([part.condition for part in parts if isinstance(part, _Requirement)])) is None:
            return None, ()
        return needed, tuple([self._branch(*outcome) for outcome in self._combine(distributions)])

    def distribution(self, effect: Effect, binding: Binding, condition: Condition = ()) -> _Distribution:
        """Return the ways in which an effect can turn out, if it takes place under a condition."""
        match effect:
            case syntax.Add(atom) | syntax.Delete(atom):
                if self._conditions.is_possible(ground := self._conditions.ground(atom, binding)):
                    literal = self._facts.literal(ground, isinstance(effect, syntax.Add))
                    return [(1.0, [ConditionalEffect(condition, literal)])]
                if not is_defined(ground):
                    return [(1.0, self._requirements(condition, math.nan))]
            case syntax.Update():
                return [(1.0, self._update(effect, binding, condition))]
            case syntax.When(formula, effects):
                if (both := conjoin([condition, self._conditions.condition(formula, binding)])) is not None:
                    return self._all(effects, binding, both)
            case syntax.ForEach(parameters, effects):
                bindings = self._conditions.bindings(parameters, binding)
                return self._combine([self._all(effects, inner, condition) for inner in bindings])
            case syntax.Chance(branches):
                return [(p * q, c) for p, some in branches for q, c in self._all(some, binding, condition)]
        return [(1.0, [])]

    def _all(self, effects: Sequence[Effect], binding: Binding, condition: Condition) -> _Distribution:
        self._nested.spend(len(effects))
        return self._combine([self.distribution(effect, binding, condition) for effect in effects])

    def _combine(self, distributions: Sequence[_Distribution]) -> _Distribution:
        """Return the joint outcomes of independent effects."""
        if math.prod(map(len, distributions)) >= _MANY_OUTCOMES:
            distributions = [
                distribution for distribution in distributions if any(parts for _, parts in distribution)
            ]
        if (count := math.prod(map(len, distributions))) == 1:
            return [(1.0, [part for ((_, parts),) in distributions for part in parts])]
        self._outcomes.spend(
            count
            * sum([max([1, *(len(parts) for _, parts in distribution)]) for distribution in distributions])
        )
        return [
            (math.prod([p for p, _ in outcomes]), [part for _, parts in outcomes for part in parts])
            for outcomes in itertools.product(*distributions)
        ]

    def _update(self, update: syntax.Update, binding: Binding, condition: Condition) -> list[_Part]:
        conditions, symbol = self._conditions, update.operator
        if not is_defined(fluent := conditions.ground(update.fluent, binding)):
            return self._requirements(condition, math.nan)
        result = value = as_number(conditions.term(update.value, binding))
        if fluent[0] == conditions.problem.cost:
            self.negative_costs |= conditions.slots.may_be_negative(value)
            return [SlotUpdate(condition, symbol, COST, value), *self._requirements(condition, value)]
        if symbol != "=":
            result = as_number(
                conditions.term(syntax.Arithmetic(symbol, update.fluent, update.value), binding)
            )
        if fluent[0] in conditions.symbols.enumerated:
            change: _Part = _AssignmentUpdate(condition, symbol, fluent, cast(float, value))
        else:
            change = SlotUpdate(condition, symbol, conditions.slots.of(fluent).number, value)
        return [change, *self._requirements(condition, result)]

    def _requirements(self, condition: Condition, result: Expression) -> list[_Part]:
        """Require that the result of an effect be defined whenever the effect takes place."""
        if (has_value := self._conditions.has_value(result)) == ():
            return []
        return [_Requirement(self._facts.disjoin([has_value, self._facts.negate(condition)]))]

    def _branch(self, probability: float, parts: list[_Part]) -> Branch:
        cost = 1.0 if self._conditions.problem.cost is None else 0.0
        changes, updates = [], []
        by_variable = defaultdict(list)
        for part in parts:
            if isinstance(part, ConditionalEffect):
                changes.append(part)
            elif isinstance(part, _AssignmentUpdate):
                by_variable[self._conditions.variable(part.fluent)].append(part)
            elif isinstance(part, _Requirement):
                continue
            elif part.slot == COST and not part.condition and isinstance(part.value, float):
                cost = max(cost, calculate("+", cost, part.value))
            else:
                updates.append(part)
        for variable, assignment_updates in by_variable.items():
            changes.extend(self._assignment_effects(variable, assignment_updates))
        changes.sort(key=lambda change: is_positive(change.literal))  # Deletions come first.
        return Branch(probability, cost, tuple(changes), tuple(updates))

    def _assignment_effects(
        self, variable: Variable, updates: list[_AssignmentUpdate]
    ) -> Iterator[ConditionalEffect]:
        """Yield the effects that replace a variable's assignment, with one condition for each new one."""
        before = self._conditions.assignment(variable)
        cases: dict[Assignment, Condition] = {before: ()}
        for condition, group in itertools.groupby(updates, key=lambda update: update.condition):
            cases = self._split(cases, condition, list(group))
        for after, case in cases.items():
            if after != before:
                self.reached.append(after)
                yield ConditionalEffect(case, self._facts.literal(before, False))
                yield ConditionalEffect(case, self._facts.literal(after))

    def _split(
        self, cases: dict[Assignment, Condition], condition: Condition, updates: list[_AssignmentUpdate]
    ) -> dict[Assignment, Condition]:
        """Apply conditional updates to `cases`, which gives the condition for each resulting assignment."""
        if not condition and len(cases) == 1:
            return {_updated(assignment, updates): case for assignment, case in cases.items()}
        self._cases.spend(len(cases))
        otherwise = self._facts.negate(condition)
        ways = defaultdict(list)
        for assignment, case in cases.items():
            for result, test in ((_updated(assignment, updates), condition), (assignment, otherwise)):
                if test is not None and not any(negate(literal) in case for literal in test):
                    ways[result].append(conjoin([case, test]))
        return {result: cast(Condition, self._facts.disjoin(found)) for result, found in ways.items()}


def _updated(assignment: Assignment, updates: list[_AssignmentUpdate]) -> Assignment:
    values = assignment_values(assignment)
    for _, operator, fluent, value in updates:
        values[fluent] = calculate(operator, values[fluent], value)
    return make_assignment(assignment.fluents, values)
