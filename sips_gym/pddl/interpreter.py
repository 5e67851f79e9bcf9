"""The reference semantics: PDDL interpreted straight from the syntax tree, slowly and plainly.

Conditions and the right-hand sides of effects see the state before the action. Deletions come before
additions. A fluent with no value is NaN, and so is arithmetic on it. As in PDDL 2.1, neither a comparison
of it nor the negation of one is satisfied, and an action does not apply if an effect needs the value.

The same goes for division by zero, and for an index outside an array. Short decimals and simple fractions are
exact, so three times 0.1 is 0.3. Other numbers are floats. A number that is an argument of an initial atom is
an object, so variables range over it.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from sips_gym.pddl import syntax
from sips_gym.pddl.arithmetic import calculate, compare
from sips_gym.pddl.syntax import Effect, Formula, Ground, Parameter, Problem, State, Term, Value

Binding: TypeAlias = Mapping[str, Value]


def is_defined(ground: Ground) -> bool:
    """Tell whether every argument has a value."""
    return all(part == part for part in ground)


class Outcome(NamedTuple):
    """One way in which an action can turn out."""

    probability: float
    cost: float
    state: State


class _Change(NamedTuple):
    operator: str  # "add", "delete" or an update's
    target: Ground
    value: Value = 0.0


_Distribution: TypeAlias = list[tuple[float, list[_Change]]]


class Interpreter:
    """Answers questions about one state of a problem."""

    def __init__(self, problem: Problem, state: State) -> None:
        self._problem = problem
        self._state = state

    def holds(self, formula: Formula) -> bool:
        """Tell whether a formula without free variables is true."""
        return self._holds(formula, {}, frozenset())

    def successors(self) -> dict[Ground, list[Outcome]]:
        """Return the outcomes of each applicable action. Two outcomes may lead to the same state."""
        found: dict[Ground, list[Outcome]] = {}
        for action in self._problem.domain.actions:
            for binding in self._bindings(action.parameters, {}):
                label = self._ground(action.label, binding)
                if label not in found and self._holds(action.precondition, binding, frozenset()):
                    distribution = self._distribution(action.effects, binding)
                    if all(self._has_result(change) for _, changes in distribution for change in changes):
                        found[label] = [self._apply(*branch) for branch in distribution]
        return found

    def _bindings(self, parameters: Sequence[Parameter], outer: Binding) -> Iterator[Binding]:
        for values in itertools.product(*map(self._problem.objects_of, parameters)):
            yield {**outer, **{p.name: value for p, value in zip(parameters, values, strict=True)}}

    def _ground(self, node: syntax.Atom | syntax.Fluent, binding: Binding) -> Ground:
        return (node.name, *(self._value(arg, binding) for arg in node.args))

    def _value(self, term: Term, binding: Binding) -> Value:
        match term:
            case syntax.Fluent():
                return self._state.values.get(self._ground(term, binding), math.nan)
            case syntax.Arithmetic(symbol, left, right):
                return calculate(symbol, self._value(left, binding), self._value(right, binding))
            case str():
                return binding.get(term, term)
        return term

    def _holds(
        self, formula: Formula, binding: Binding, proving: frozenset[Ground], unknown: bool = False
    ) -> bool:
        """Evaluate a formula, in the course of `proving` some derived atoms.

        An atom or comparison with an undefined argument counts as `unknown`. Each negation flips that, so
        that an undefined value never helps to satisfy the whole formula.
        """
        match formula:
            case syntax.Atom():
                atom = self._ground(formula, binding)
                return self._is_true(atom, proving) if is_defined(atom) else unknown
            case syntax.Comparison(symbol, left, right):
                values = self._value(left, binding), self._value(right, binding)
                return compare(symbol, *values) if is_defined(values) else unknown
            case syntax.Not(part):
                return not self._holds(part, binding, proving, not unknown)
            case syntax.And(parts):
                return all(self._holds(part, binding, proving, unknown) for part in parts)
            case syntax.Or(parts):
                return any(self._holds(part, binding, proving, unknown) for part in parts)
            case syntax.Exists(parameters, part):
                return any(
                    self._holds(part, b, proving, unknown) for b in self._bindings(parameters, binding)
                )
            case syntax.ForAll(parameters, part):
                return all(
                    self._holds(part, b, proving, unknown) for b in self._bindings(parameters, binding)
                )

    def _is_true(self, atom: Ground, proving: frozenset[Ground]) -> bool:
        rule = self._problem.domain.rules.get(str(atom[0]))
        if rule is None:
            return atom in self._state.atoms
        # A derived atom is true if it has a proof that does not rest on itself.
        if atom in proving or not fits(self._problem, rule.parameters, atom[1:]):
            return False
        binding = {p.name: value for p, value in zip(rule.parameters, atom[1:], strict=True)}
        return self._holds(rule.body, binding, proving | {atom})

    def _distribution(self, effects: Sequence[Effect], binding: Binding) -> _Distribution:
        return _combine([self._branches(effect, binding) for effect in effects])

    def _branches(self, effect: Effect, binding: Binding) -> _Distribution:
        match effect:
            case syntax.Add(atom):
                return [(1.0, [_Change("add", self._ground(atom, binding))])]
            case syntax.Delete(atom):
                return [(1.0, [_Change("delete", self._ground(atom, binding))])]
            case syntax.Update(symbol, fluent, value):
                return [(1.0, [_Change(symbol, self._ground(fluent, binding), self._value(value, binding))])]
            case syntax.When(condition, effects):
                return self._distribution(
                    effects if self._holds(condition, binding, frozenset()) else (), binding
                )
            case syntax.ForEach(parameters, effects):
                return _combine([self._distribution(effects, b) for b in self._bindings(parameters, binding)])
            case syntax.Chance(branches):
                return [
                    (p * q, c) for p, effects in branches for q, c in self._distribution(effects, binding)
                ]

    def _has_result(self, change: _Change) -> bool:
        symbol, target, value = change
        if symbol in ("add", "delete"):
            return is_defined(target)
        before = 0.0 if target[0] == self._problem.cost else self._state.values.get(target, math.nan)
        return is_defined((*target, calculate(symbol, before, value)))

    def _apply(self, probability: float, changes: list[_Change]) -> Outcome:
        deleted = {change.target for change in changes if change.operator == "delete"}
        added = {change.target for change in changes if change.operator == "add"}
        values = dict(self._state.values)
        cost = 1.0 if self._problem.cost is None else 0.0
        for symbol, target, value in changes:
            if symbol in ("add", "delete"):
                continue
            if target[0] == self._problem.cost:
                cost = max(cost, calculate("+", cost, value))
            else:
                values[target] = calculate(symbol, values.get(target, math.nan), value)
        return Outcome(probability, cost, State(self._state.atoms - deleted | added, values))


def fits(problem: Problem, parameters: Sequence[Parameter], args: Ground) -> bool:
    """Tell whether the arguments have the parameters' types. Any number is a "number" and an "object"."""
    return is_defined(args) and all(
        not problem.objects.get(arg, frozenset({"number", "object"})).isdisjoint(parameter.types)
        for parameter, arg in zip(parameters, args, strict=True)
    )


def _combine(distributions: Sequence[_Distribution]) -> _Distribution:
    """Return the joint outcomes of independent effects."""
    joint: _Distribution = [(1.0, [])]
    for distribution in distributions:
        joint = [(p * q, first + second) for p, first in joint for q, second in distribution]
    return joint
