"""The fluents that a state stores as numbers, and a static analysis of their values."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from sips_gym.pddl import syntax
from sips_gym.pddl.arithmetic import calculate, compare
from sips_gym.pddl.formulas import conjuncts
from sips_gym.pddl.syntax import Action, Ground, Problem, Update, Value
from sips_gym.pddl.task import Expression, Operation, Slot

_MAX_VALUES = 64  # of an expression, beyond which it counts as able to take any


class _Writer(NamedTuple):
    """An update in an action schema.

    Attributes:
        ranges: What each argument of the updated fluent can be, or None for anything.
        may_turn_negative: Whether it may take a fluent from zero or above to below zero.
    """

    update: Update
    ranges: list[set[Value] | None]
    may_turn_negative: bool


class Slots:
    """Numbers the slots as they are met.

    Attributes:
        fluents: The fluent in each slot.
    """

    def __init__(self, problem: Problem) -> None:
        self.fluents: list[Ground] = []
        self._initial = problem.initial.values
        self._slots: dict[Ground, Slot] = {}
        self._values: list[set[float] | None] = []
        self._writers: dict[Value, list[_Writer]] = defaultdict(list)
        for action in problem.domain.actions:
            for writer in _writers(problem, action):
                self._writers[writer.update.fluent.name].append(writer)

    def of(self, fluent: Ground) -> Slot:
        """Return a fluent's slot."""
        if fluent not in self._slots:
            self._slots[fluent] = Slot(len(self.fluents))
            self.fluents.append(fluent)
            self._values.append(self._assigned_values(fluent))
        return self._slots[fluent]

    def fixed_truth(self, comparison: Operation) -> bool | None:
        """Return the truth of a comparison if it is the same in every state.

        Heuristics assume that any other comparison can be made true. If actions only ever set an item's
        coordinates to -1, this shows that it can be picked up in its initial place and nowhere else.
        """
        left, right = self._possible(comparison.left), self._possible(comparison.right)
        if left is None or right is None:
            return None
        truths = {compare(comparison.operator, *pair) for pair in itertools.product(left, right)}
        return truths.pop() if len(truths) == 1 else None

    def may_have_no_value(self, expression: Expression) -> bool:
        """Tell whether an expression may be NaN. A fluent that has a value never loses it."""
        if isinstance(expression, Slot):
            return self.fluents[expression.number] not in self._initial
        if not isinstance(expression, Operation):
            return math.isnan(expression)
        symbol, left, right = expression
        if symbol == "/" and 0.0 in (self._possible(right) or {0.0}):
            return True
        return self.may_have_no_value(left) or self.may_have_no_value(right)

    def may_be_negative(self, expression: Expression) -> bool:
        """Tell whether an expression may fall below zero, judging by its syntax."""
        if (values := self._possible(expression)) is not None:
            return any(value < 0 for value in values)
        if isinstance(expression, Slot):
            fluent = self.fluents[expression.number]
            return self._initial.get(fluent, 0.0) < 0 or any(
                w.may_turn_negative for w in self._writers_of(fluent)
            )
        assert isinstance(expression, Operation)
        symbol, left, right = expression
        return symbol == "-" or self.may_be_negative(left) or self.may_be_negative(right)

    def _possible(self, expression: Expression) -> set[float] | None:
        """Return every value that an expression can take, or None if they are not known."""
        if isinstance(expression, Slot):
            return self._values[expression.number]
        if not isinstance(expression, Operation):
            return {expression}
        left, right = self._possible(expression.left), self._possible(expression.right)
        if left is None or right is None or len(left) * len(right) > _MAX_VALUES:
            return None
        return {calculate(expression.operator, *pair) for pair in itertools.product(left, right)}

    def _assigned_values(self, fluent: Ground) -> set[float] | None:
        values = {self._initial.get(fluent, math.nan)}
        for update, _, _ in self._writers_of(fluent):
            if update.operator != "=" or not isinstance(update.value, float):
                return None
            values.add(update.value)
        return values

    def _writers_of(self, fluent: Ground) -> list[_Writer]:
        return [
            writer
            for writer in self._writers[fluent[0]]
            if all(r is None or arg in r for r, arg in zip(writer.ranges, fluent[1:], strict=False))
        ]


def _writers(problem: Problem, action: Action) -> list[_Writer]:
    nodes = list(syntax.walk(*action.effects))
    quantified = [p for node in nodes if isinstance(node, syntax.ForEach) for p in node.parameters]
    updates = [node for node in nodes if isinstance(node, Update)]
    ranges: dict[syntax.Term, set[Value]] = {}
    for parameter in (*action.parameters, *quantified) if updates else ():
        ranges.setdefault(parameter.name, set()).update(problem.objects_of(parameter))
    return [
        _Writer(update, [ranges.get(arg) for arg in update.fluent.args], _may_turn_negative(update, action))
        for update in updates
    ]


def _may_turn_negative(update: Update, action: Action) -> bool:
    """Tell whether an update may make a fluent negative.

    It is assumed not to if the precondition is like `(>= fluent amount)` or `(> fluent anything)`.
    """
    terms = list(syntax.walk(update.value))
    subtracts = any(isinstance(term, syntax.Arithmetic) and term.operator == "-" for term in terms)
    has_negative = any(isinstance(term, float) and term < 0 for term in terms)
    if update.operator != "-" and not subtracts and not has_negative:
        return False
    for test in conjuncts(action.precondition):
        if isinstance(test, syntax.Comparison) and test.operator != "=":
            larger, smaller = (test.left, test.right) if ">" in test.operator else (test.right, test.left)
            if larger == update.fluent and (smaller == update.value or "=" not in test.operator):
                return False
    return True
