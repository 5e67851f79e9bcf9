"""Turns an action's effects into a flat list of chance outcomes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias, cast

from sips_gym.pddl import syntax
from sips_gym.pddl.grounding.conditions import ConditionGrounder, Variable, as_number
from sips_gym.pddl.grounding.facts import conjoin
from sips_gym.pddl.grounding.meter import Meter
from sips_gym.pddl.interpreter import Binding, calculate, is_defined
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.syntax import Effect, Ground
from sips_gym.pddl.task import COST, Branch, Change, Condition, Setting, SlotUpdate


class _SettingUpdate(NamedTuple):
    condition: Condition
    operator: str
    fluent: Ground
    value: float


_Part: TypeAlias = Change | SlotUpdate | _SettingUpdate
_Lottery: TypeAlias = list[tuple[float, list[_Part]]]


class EffectGrounder:
    """Grounds effects, under the settings that its `ConditionGrounder` assumes.

    Attributes:
        reached: The settings that effects have led to. The caller empties it.
    """

    def __init__(self, conditions: ConditionGrounder, limits: Limits) -> None:
        self.reached: list[Setting] = []
        self._conditions = conditions
        self._facts = conditions.facts
        self._outcomes = Meter("chance outcomes and cases", conditions.problem, limits, share=2)

    def branches(self, effects: Sequence[Effect], binding: Binding) -> tuple[Branch, ...]:
        """Return the outcomes of the effects."""
        return tuple([self._branch(*outcome) for outcome in self._lottery(effects, binding, ())])

    def _lottery(self, effects: Iterable[Effect], binding: Binding, condition: Condition) -> _Lottery:
        joint: _Lottery = [(1.0, [])]
        for effect in effects:
            for lottery in self._independent(effect, binding, condition):
                if len(joint) * len(lottery) > 1:
                    self._outcomes.spend(len(joint) * len(lottery))
                    joint = [(p * q, first + second) for p, first in joint for q, second in lottery]
                else:
                    joint[0][1].extend(lottery[0][1])
        return joint

    def _independent(self, effect: Effect, binding: Binding, condition: Condition) -> Iterator[_Lottery]:
        match effect:
            case syntax.Add(atom) | syntax.Delete(atom):
                if self._conditions.is_possible(ground := self._conditions.ground(atom, binding)):
                    literal = self._facts.literal(ground, isinstance(effect, syntax.Add))
                    yield [(1.0, [Change(condition, literal)])]
            case syntax.Update():
                if is_defined(fluent := self._conditions.ground(effect.fluent, binding)):
                    yield [(1.0, [self._update(effect, fluent, binding, condition)])]
            case syntax.When(formula, effects):
                if (both := conjoin([condition, self._conditions.condition(formula, binding)])) is not None:
                    yield self._lottery(effects, binding, both)
            case syntax.ForEach(parameters, effects):
                for inner in self._conditions.bindings(parameters, binding):
                    yield self._lottery(effects, inner, condition)
            case syntax.Chance(branches):
                yield [(p * q, c) for p, some in branches for q, c in self._lottery(some, binding, condition)]

    def _update(self, update: syntax.Update, fluent: Ground, binding: Binding, condition: Condition) -> _Part:
        value = as_number(self._conditions.term(update.value, binding))
        if fluent[0] in self._conditions.symbols.enumerated:
            return _SettingUpdate(condition, update.operator, fluent, cast(float, value))
        slot = COST if fluent[0] == self._conditions.problem.cost else self._conditions.slot(fluent)
        return SlotUpdate(condition, update.operator, slot, value)

    def _branch(self, probability: float, parts: list[_Part]) -> Branch:
        cost = 1.0 if self._conditions.problem.cost is None else 0.0
        changes, updates = [], []
        by_variable = defaultdict(list)
        for part in parts:
            if isinstance(part, Change):
                changes.append(part)
            elif isinstance(part, _SettingUpdate):
                by_variable[self._conditions.variable(part.fluent)].append(part)
            elif part.slot == COST and not part.condition and isinstance(part.value, float):
                cost += part.value if part.value > 0 else 0.0
            else:
                updates.append(part)
        for variable, setting_updates in by_variable.items():
            changes.extend(self._moves(variable, setting_updates))
        changes.sort(key=lambda change: -(change.literal % 2))
        return Branch(probability, cost, tuple(changes), tuple(updates))

    def _moves(self, variable: Variable, updates: list[_SettingUpdate]) -> Iterator[Change]:
        """Swap one setting for the next, for each case of which conditional updates take place."""
        before = self._conditions.setting(variable)
        conditions = list(dict.fromkeys(update.condition for update in updates if update.condition))
        self._outcomes.spend(2 ** len(conditions) - 1)
        for truths in itertools.product((True, False), repeat=len(conditions)):
            holds = dict(zip(conditions, truths, strict=True))
            case = conjoin(c if truth else self._facts.negate(c) for c, truth in holds.items())
            after = _updated(before, [update for update in updates if holds.get(update.condition, True)])
            if case is not None and after != before:
                self.reached.append(after)
                yield Change(case, self._facts.literal(before, False))
                yield Change(case, self._facts.literal(after))


def _updated(setting: Setting, updates: list[_SettingUpdate]) -> Setting:
    values = [math.nan if value is None else value for value in setting.values]
    for _, operator, fluent, value in updates:
        index = setting.fluents.index(fluent)
        values[index] = calculate(operator, values[index], value)
    return Setting(setting.fluents, tuple([None if math.isnan(value) else value for value in values]))
