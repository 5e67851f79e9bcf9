"""Turns terms and formulas into ground ones, working out whatever no action can change."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import cast

from sips_gym.pddl import syntax
from sips_gym.pddl.grounding.facts import FactTable, conjoin
from sips_gym.pddl.grounding.meter import Meter
from sips_gym.pddl.grounding.symbols import Symbols
from sips_gym.pddl.interpreter import Binding, calculate, compare, fits, is_defined
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.syntax import Formula, Ground, Parameter, Problem, Term, Value
from sips_gym.pddl.task import Condition, Derived, Expression, Operation, Setting, Slot

Variable = tuple[Ground, ...]
"""Fluents whose values are enumerated together."""


class UndecidedError(Exception):
    """The result depends on a variable that has no assumed setting: assume each in turn, and ask again."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable


class ConditionGrounder:
    """Grounds formulas, given the settings in `assumed`.

    Attributes:
        slots: The number of each fluent that is stored as a number.
        comparisons: The comparison behind each fact that depends on slots.
        unproved: Recursive derived atoms that have been given a fact, but no axioms yet.
    """

    def __init__(self, problem: Problem, symbols: Symbols, atoms: set[Ground], limits: Limits) -> None:
        self.problem = problem
        self.symbols = symbols
        self.facts = FactTable()
        self.assumed: Mapping[Variable, Setting] = {}
        self.slots: dict[Ground, int] = {}
        self.comparisons: dict[int, Operation] = {}
        self.unproved: list[Ground] = []
        self._atoms = atoms
        self._objects_of = cache(problem.objects_of)
        self._terms = Meter("terms of quantifiers and derived predicates", problem, limits, share=2)

    def bindings(self, parameters: Sequence[Parameter], outer: Binding) -> Iterator[Binding]:
        """Yield every way to give the parameters values."""
        names = [parameter.name for parameter in parameters]
        for values in itertools.product(*map(self._objects_of, parameters)):
            self._terms.spend()
            yield {**outer, **dict(zip(names, values, strict=True))}

    def ground(self, node: syntax.Atom | syntax.Fluent, binding: Binding) -> Ground:
        """Work out the arguments. They never depend on a slot, since what they read is enumerated."""
        return cast(Ground, (node.name, *[self.term(arg, binding) for arg in node.args]))

    def variable(self, fluent: Ground) -> Variable:
        """Return the variable that an enumerated fluent is part of."""
        return tuple([(name, *fluent[1:]) for name in self.symbols.enumerated[str(fluent[0])]])

    def setting(self, variable: Variable) -> Setting:
        """Return the assumed setting of a variable."""
        if variable not in self.assumed:
            raise UndecidedError(variable)
        return self.assumed[variable]

    def slot(self, fluent: Ground) -> int:
        """Return the number of a fluent's slot."""
        return self.slots.setdefault(fluent, len(self.slots))

    def is_possible(self, atom: Ground) -> bool:
        """Tell whether an atom may ever hold."""
        return atom in self._atoms or (atom[0] in self.symbols.open_predicates and is_defined(atom))

    def term(self, term: Term, binding: Binding) -> Value | Expression:
        """Return a term's value or, if it depends on slots, an expression for it."""
        if isinstance(term, str):
            return binding.get(term, term)
        if isinstance(term, syntax.Fluent):
            return self._fluent(self.ground(term, binding))
        if isinstance(term, syntax.Arithmetic):
            left, right = self.term(term.left, binding), self.term(term.right, binding)
            if isinstance(left, tuple) or isinstance(right, tuple):
                return Operation(term.operator, as_number(left), as_number(right))
            return calculate(term.operator, left, right)
        return term

    def condition(self, formula: Formula, binding: Binding, positive: bool = True) -> Condition | None:
        """Return the literals that hold just when the formula does (or does not). None is never."""
        match formula:
            case syntax.Atom():
                return self._atom(self.ground(formula, binding), positive)
            case syntax.Not(part):
                return self.condition(part, binding, not positive)
            case syntax.Comparison(symbol, left, right):
                return self._comparison(symbol, self.term(left, binding), self.term(right, binding), positive)
            case syntax.And(parts) | syntax.Or(parts):
                found = (self.condition(part, binding, positive) for part in parts)
            case syntax.Exists(parameters, part) | syntax.ForAll(parameters, part):
                found = (self.condition(part, b, positive) for b in self.bindings(parameters, binding))
        every = isinstance(formula, syntax.And | syntax.ForAll) == positive
        return conjoin(found) if every else self.facts.disjoin(found)

    def definition(self, atom: Ground, positive: bool = True) -> Condition | None:
        """Return the body of a derived atom's rule."""
        self._terms.spend()
        rule = self.problem.domain.rules[str(atom[0])]
        binding = {p.name: value for p, value in zip(rule.parameters, atom[1:], strict=True)}
        return self.condition(rule.body, binding, positive)

    def _fluent(self, fluent: Ground) -> Expression:
        if fluent[0] not in self.symbols.changing_functions or not is_defined(fluent):
            return self.problem.initial.values.get(fluent, math.nan)
        if fluent[0] not in self.symbols.enumerated:
            return Slot(self.slot(fluent))
        variable = self.variable(fluent)
        value = self.setting(variable).values[variable.index(fluent)]
        return math.nan if value is None else value

    def _atom(self, atom: Ground, positive: bool) -> Condition | None:
        rule = self.problem.domain.rules.get(str(atom[0]))
        if rule is None:
            if not self.is_possible(atom):
                return _constant(not positive)
            if atom[0] not in self.symbols.changing_predicates:
                return _constant(positive)
            return (self.facts.literal(atom, positive),)
        if not fits(self.problem, rule.parameters, atom[1:]):
            return _constant(not positive)
        if atom[0] not in self.symbols.recursive_predicates:
            return self.definition(atom, positive)
        if Derived(atom) not in self.facts.numbers:
            self.unproved.append(atom)
        return (self.facts.literal(Derived(atom), positive),)

    def _comparison(
        self, symbol: str, left: Value | Expression, right: Value | Expression, positive: bool
    ) -> Condition | None:
        if not isinstance(left, tuple) and not isinstance(right, tuple):
            return _constant(compare(symbol, left, right) == positive)
        comparison = Operation(symbol, as_number(left), as_number(right))
        literal = self.facts.literal(Derived(comparison), positive)
        self.comparisons[literal // 2] = comparison
        return (literal,)


def as_number(term: Value | Expression) -> Expression:
    """An object, where a number is needed, has no value."""
    return math.nan if isinstance(term, str) else term


def _constant(truth: bool) -> Condition | None:
    return () if truth else None
