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
    make_setting,
    setting_values,
)
from sips_gym.pddl.grounding.facts import conjoin
from sips_gym.pddl.grounding.meter import Meter
from sips_gym.pddl.interpreter import Binding, is_defined
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.literals import is_positive, negate
from sips_gym.pddl.syntax import Effect, Ground
from sips_gym.pddl.task import COST, Branch, Change, Condition, Expression, Setting, SlotUpdate

# From here on, a draw that can change nothing is left out. Below, it stays, since the order of outcomes
# decides what a seed leads to, and recorded episodes must replay.
_MANY_OUTCOMES = 1024


class _SettingUpdate(NamedTuple):
    condition: Condition
    operator: str
    fluent: Ground
    value: float


class _Need(NamedTuple):
    """What must hold for an effect to have a result. None is never."""

    condition: Condition | None


_Part: TypeAlias = Change | SlotUpdate | _SettingUpdate | _Need
_Lottery: TypeAlias = list[tuple[float, list[_Part]]]


class EffectGrounder:
    """Grounds effects, under the settings that its `ConditionGrounder` assumes.

    Attributes:
        reached: The settings that effects have led to. The caller empties it.
        negative_costs: Whether a cost was met that is below zero, or may come to be.
    """

    def __init__(self, conditions: ConditionGrounder, limits: Limits) -> None:
        self.reached: list[Setting] = []
        self.negative_costs = False
        self._conditions = conditions
        self._facts = conditions.facts
        self._outcomes = Meter("effects in chance outcomes", conditions.problem, limits, share=2)
        self._nested = Meter("quantified and conditional effects", conditions.problem, limits, share=0.5)
        self._cases = Meter("cases of conditional updates", conditions.problem, limits, share=0.1)

    def branches(self, lotteries: Sequence[_Lottery]) -> tuple[Condition | None, tuple[Branch, ...]]:
        """Return when an action's effects all have results, and its outcomes, given each effect's lottery."""
        parts = (part for lottery in lotteries for _, parts in lottery for part in parts)
        if (needed := conjoin([part.condition for part in parts if isinstance(part, _Need)])) is None:
            return None, ()
        return needed, tuple([self._branch(*outcome) for outcome in self._combine(lotteries)])

    def lottery(self, effect: Effect, binding: Binding, condition: Condition = ()) -> _Lottery:
        """Return the ways in which an effect can turn out, if it takes place under a condition."""
        match effect:
            case syntax.Add(atom) | syntax.Delete(atom):
                if self._conditions.is_possible(ground := self._conditions.ground(atom, binding)):
                    literal = self._facts.literal(ground, isinstance(effect, syntax.Add))
                    return [(1.0, [Change(condition, literal)])]
                if not is_defined(ground):
                    return [(1.0, self._needs(condition, math.nan))]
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

    def _all(self, effects: Sequence[Effect], binding: Binding, condition: Condition) -> _Lottery:
        self._nested.spend(len(effects))
        return self._combine([self.lottery(effect, binding, condition) for effect in effects])

    def _combine(self, lotteries: Sequence[_Lottery]) -> _Lottery:
        """Return the joint outcomes of independent effects."""
        if math.prod(map(len, lotteries)) >= _MANY_OUTCOMES:
            lotteries = [lottery for lottery in lotteries if any(parts for _, parts in lottery)]
        if (count := math.prod(map(len, lotteries))) == 1:
            return [(1.0, [part for ((_, parts),) in lotteries for part in parts])]
        self._outcomes.spend(
            count * sum([max([1, *(len(parts) for _, parts in lottery)]) for lottery in lotteries])
        )
        return [
            (math.prod([p for p, _ in outcomes]), [part for _, parts in outcomes for part in parts])
            for outcomes in itertools.product(*lotteries)
        ]

    def _update(self, update: syntax.Update, binding: Binding, condition: Condition) -> list[_Part]:
        conditions, symbol = self._conditions, update.operator
        if not is_defined(fluent := conditions.ground(update.fluent, binding)):
            return self._needs(condition, math.nan)
        result = value = as_number(conditions.term(update.value, binding))
        if fluent[0] == conditions.problem.cost:
            self.negative_costs |= conditions.slots.may_be_negative(value)
            return [SlotUpdate(condition, symbol, COST, value), *self._needs(condition, value)]
        if symbol != "=":
            result = as_number(
                conditions.term(syntax.Arithmetic(symbol, update.fluent, update.value), binding)
            )
        if fluent[0] in conditions.symbols.enumerated:
            change: _Part = _SettingUpdate(condition, symbol, fluent, cast(float, value))
        else:
            change = SlotUpdate(condition, symbol, conditions.slots.of(fluent).number, value)
        return [change, *self._needs(condition, result)]

    def _needs(self, condition: Condition, result: Expression) -> list[_Part]:
        """An effect must either have a result or not take place."""
        if (has_value := self._conditions.has_value(result)) == ():
            return []
        return [_Need(self._facts.disjoin([has_value, self._facts.negate(condition)]))]

    def _branch(self, probability: float, parts: list[_Part]) -> Branch:
        cost = 1.0 if self._conditions.problem.cost is None else 0.0
        changes, updates = [], []
        by_variable = defaultdict(list)
        for part in parts:
            if isinstance(part, Change):
                changes.append(part)
            elif isinstance(part, _SettingUpdate):
                by_variable[self._conditions.variable(part.fluent)].append(part)
            elif isinstance(part, _Need):
                continue
            elif part.slot == COST and not part.condition and isinstance(part.value, float):
                cost = max(cost, calculate("+", cost, part.value))
            else:
                updates.append(part)
        for variable, setting_updates in by_variable.items():
            changes.extend(self._moves(variable, setting_updates))
        changes.sort(key=lambda change: is_positive(change.literal))  # Deletions come first.
        return Branch(probability, cost, tuple(changes), tuple(updates))

    def _moves(self, variable: Variable, updates: list[_SettingUpdate]) -> Iterator[Change]:
        """Swap one setting for the next. Cases that lead to one setting are merged, so they stay few."""
        before = self._conditions.setting(variable)
        cases: dict[Setting, Condition] = {before: ()}
        for condition, group in itertools.groupby(updates, key=lambda update: update.condition):
            cases = self._split(cases, condition, list(group))
        for after, case in cases.items():
            if after != before:
                self.reached.append(after)
                yield Change(case, self._facts.literal(before, False))
                yield Change(case, self._facts.literal(after))

    def _split(
        self, cases: dict[Setting, Condition], condition: Condition, updates: list[_SettingUpdate]
    ) -> dict[Setting, Condition]:
        """Given when each setting results so far, return when each does after some more updates."""
        if not condition and len(cases) == 1:
            return {_updated(setting, updates): case for setting, case in cases.items()}
        self._cases.spend(len(cases))
        otherwise = self._facts.negate(condition)
        ways = defaultdict(list)
        for setting, case in cases.items():
            for result, test in ((_updated(setting, updates), condition), (setting, otherwise)):
                if test is not None and not any(negate(literal) in case for literal in test):
                    ways[result].append(conjoin([case, test]))
        return {result: cast(Condition, self._facts.disjoin(found)) for result, found in ways.items()}


def _updated(setting: Setting, updates: list[_SettingUpdate]) -> Setting:
    values = setting_values(setting)
    for _, operator, fluent, value in updates:
        values[fluent] = calculate(operator, values[fluent], value)
    return make_setting(setting.fluents, values)
