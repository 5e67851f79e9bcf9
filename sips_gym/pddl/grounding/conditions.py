"""Turns terms and formulas into ground ones, evaluating whatever no action can change."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from sips_gym.pddl import syntax
from sips_gym.pddl.arithmetic import calculate, compare
from sips_gym.pddl.grounding.facts import FactTable, conjoin
from sips_gym.pddl.grounding.slots import Slots
from sips_gym.pddl.grounding.symbols import Symbols
from sips_gym.pddl.grounding.work_limit import WorkLimit
from sips_gym.pddl.interpreter import Binding, fits, is_defined
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.literals import fact_of
from sips_gym.pddl.syntax import Formula, Ground, Parameter, Problem, Term, Value
from sips_gym.pddl.task import Assignment, Condition, Derived, Expression, Operation

Variable = tuple[Ground, ...]
"""A finite-domain variable: fluents whose values are enumerated together, such as x and y."""

_CONNECTIVE = (syntax.And, syntax.Or)
_UNIVERSAL = (syntax.And, syntax.ForAll)


class UndecidedError(Exception):
    """The result depends on a variable that has no assumed assignment: assume each in turn, and ask again."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable


class ConditionGrounder:
    """Grounds formulas, given the values that were last passed to `assume`.

    Attributes:
        assumed: Those values.
        slots: The fluents that are stored as numbers.
        unset: The fluents that were read although `:init` gives them no value.
        divides_by_zero: Whether a division by zero was met.
        comparisons: The comparison behind each fact that depends on slots.
        without_axioms: Recursive derived atoms that have been given a fact, but no axioms yet.
    """

    def __init__(self, problem: Problem, symbols: Symbols, atoms: set[Ground], limits: Limits) -> None:
        self.problem = problem
        self.symbols = symbols
        self.facts = FactTable()
        self.slots = Slots(problem)
        self.unset: dict[Ground, None] = {}
        self.divides_by_zero = False
        self.comparisons: dict[int, Operation] = {}
        self.without_axioms: list[Ground] = []
        self._atoms = atoms
        self._rules: Mapping[Any, syntax.Rule] = problem.domain.rules
        self.assumed: Mapping[Ground, float] = {}
        self._derived: dict[tuple[Ground, bool], Condition | None] = {}
        self._objects_of = cache(problem.objects_of)
        self._terms = WorkLimit("terms of quantifiers and other formulas", problem, limits, share=1)
        self._recursive_atoms = WorkLimit("recursive derived atoms", problem, limits, share=0.1)

    def assume(self, values: Mapping[Ground, float]) -> None:
        """Assume these values of enumerated fluents, in place of those assumed before."""
        self.assumed = values
        if self.symbols.rules_read_assignments:
            self._derived.clear()

    def bindings(self, parameters: Sequence[Parameter], outer: Binding) -> Iterator[Binding]:
        """Yield every way to give the parameters values."""
        names = [parameter.name for parameter in parameters]
        ranges = [self._objects_of(parameter) for parameter in parameters]
        self._terms.expect(math.prod(map(len, ranges)))
        for values in itertools.product(*ranges):
            self._terms.spend()
            yield {**outer, **dict(zip(names, values, strict=True))}

    def ground(self, node: syntax.Atom | syntax.Fluent, binding: Binding) -> Ground:
        """Evaluate the arguments. They never depend on a slot, since the fluents in them are enumerated."""
        parts: list[Any] = [node.name]
        for arg in node.args:
            parts.append(binding.get(arg, arg) if isinstance(arg, str) else self.term(arg, binding))
        return tuple(parts)

    def variable(self, fluent: Ground) -> Variable:
        """Return the variable that an enumerated fluent is part of."""
        return tuple([(name, *fluent[1:]) for name in self.symbols.enumerated[str(fluent[0])]])

    def assignment(self, variable: Variable) -> Assignment:
        """Return the assumed assignment of a variable."""
        if variable[0] not in self.assumed:
            raise UndecidedError(variable)
        return make_assignment(variable, self.assumed)

    def is_possible(self, atom: Ground) -> bool:
        """Tell whether an atom may ever hold."""
        return atom in self._atoms or (atom[0] in self.symbols.open_predicates and is_defined(atom))

    def term(self, term: Term, binding: Binding) -> Value | Expression:
        """Return a term's value or, if it depends on slots, an expression for it."""
        if isinstance(term, syntax.Fluent):
            fluent = self.ground(term, binding) if term.args else (term.name,)
            if fluent not in self.problem.initial.values and is_defined(fluent):
                self.unset[fluent] = None
            return self.assumed[fluent] if fluent in self.assumed else self._fluent(fluent)
        if isinstance(term, syntax.Arithmetic):
            left, right = self.term(term.left, binding), self.term(term.right, binding)
            self.divides_by_zero |= term.operator == "/" and right == 0.0
            if isinstance(left, tuple) or isinstance(right, tuple):
                return Operation(term.operator, as_number(left), as_number(right))
            return calculate(term.operator, left, right)
        return binding.get(term, term) if isinstance(term, str) else term

    def has_value(self, term: Value | Expression, positive: bool = True) -> Condition | None:
        """Return the condition under which a term is defined or, if not `positive`, undefined."""
        if not isinstance(term, tuple):
            return () if is_defined((term,)) == positive else None
        if not self.slots.may_have_no_value(term):
            return () if positive else None
        return self._comparison("=", term, term, positive)

    def condition(
        self, formula: Formula, binding: Binding, positive: bool = True, unknown: bool = False
    ) -> Condition | None:
        """Return a conjunction equivalent to a formula or, if not `positive`, its negation. None is false.

        `unknown` is the truth value of an atom or a comparison that has an undefined argument.
        """
        # This is the grounder's inner loop, and `isinstance` is faster than `match`.
        if isinstance(formula, syntax.Atom):
            atom = self.ground(formula, binding)
            if unknown and not is_defined(atom):
                return () if positive else None
            return self._atom(atom, positive)
        if isinstance(formula, syntax.Not):
            return self.condition(formula.part, binding, not positive, not unknown)
        if isinstance(formula, syntax.Comparison):
            left, right = self.term(formula.left, binding), self.term(formula.right, binding)
            compared = self._comparison(formula.operator, left, right, positive)
            if not unknown:
                return compared
            ways = [compared, self.has_value(left, not positive), self.has_value(right, not positive)]
            return self.facts.disjoin(ways) if positive else conjoin(ways)
        if isinstance(formula, _CONNECTIVE):
            self._terms.spend(len(formula.parts))
            found = (self.condition(part, binding, positive, unknown) for part in formula.parts)
        else:
            bindings = self.bindings(formula.parameters, binding)
            found = (self.condition(formula.part, inner, positive, unknown) for inner in bindings)
        return conjoin(found) if isinstance(formula, _UNIVERSAL) == positive else self.facts.disjoin(found)

    def definition(self, atom: Ground, positive: bool = True) -> Condition | None:
        """Return the condition under which a derived atom holds, from the body of its rule."""
        self._terms.spend()
        rule = self._rules[atom[0]]
        binding = {p.name: value for p, value in zip(rule.parameters, atom[1:], strict=True)}
        return self.condition(rule.body, binding, positive)

    def _fluent(self, fluent: Ground) -> Expression:
        if fluent[0] not in self.symbols.changing_functions or not is_defined(fluent):
            return self.problem.initial.values.get(fluent, math.nan)
        if fluent[0] in self.symbols.enumerated:
            raise UndecidedError(self.variable(fluent))
        return self.slots.of(fluent)

    def _atom(self, atom: Ground, positive: bool) -> Condition | None:
        if atom[0] in self._rules:
            if (atom, positive) not in self._derived:
                self._derived[atom, positive] = self._derived_atom(atom, positive)
            return self._derived[atom, positive]
        if not self.is_possible(atom):
            return None if positive else ()
        if atom[0] not in self.symbols.changing_predicates:
            return () if positive else None
        return (self.facts.literal(atom, positive),)

    def _derived_atom(self, atom: Ground, positive: bool) -> Condition | None:
        if not fits(self.problem, self._rules[atom[0]].parameters, atom[1:]):
            return None if positive else ()
        if atom[0] not in self.problem.domain.recursive_predicates:
            return self.definition(atom, positive)
        if Derived(atom) not in self.facts.numbers:
            self._recursive_atoms.spend()
            self.without_axioms.append(atom)
        return (self.facts.literal(Derived(atom), positive),)

    def _comparison(
        self, symbol: str, left: Value | Expression, right: Value | Expression, positive: bool
    ) -> Condition | None:
        if not isinstance(left, tuple) and not isinstance(right, tuple):
            return () if compare(symbol, left, right) == positive else None
        comparison = Operation(symbol, as_number(left), as_number(right))
        if (truth := self.slots.fixed_truth(comparison)) is not None:
            return () if truth == positive else None
        literal = self.facts.literal(Derived(comparison), positive)
        self.comparisons[fact_of(literal)] = comparison
        return (literal,)


def make_assignment(variable: Variable, values: Mapping[Ground, float]) -> Assignment:
    """Return the assignment in which a variable's fluents have these values. Some may be NaN or missing."""
    numbers = [values.get(fluent, math.nan) for fluent in variable]
    return Assignment(variable, tuple([None if math.isnan(number) else number for number in numbers]))


def assignment_values(assignment: Assignment) -> dict[Ground, float]:
    """Return the value of each of an assignment's fluents, with NaN for none."""
    return {
        f: math.nan if v is None else v for f, v in zip(assignment.fluents, assignment.values, strict=True)
    }


def as_number(term: Value | Expression) -> Expression:
    """Return a term for use in arithmetic, where an object counts as NaN."""
    return math.nan if isinstance(term, str) else term
