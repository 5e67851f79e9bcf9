"""S-expressions to checked terms and formulas."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

from sips_gym.pddl import arrays, syntax
from sips_gym.pddl.document import Document, hint, is_misspelt, quote
from sips_gym.pddl.expressions import (
    TRUTH_VALUES,
    Expression,
    Group,
    as_call,
    as_group,
    describe,
    operands,
    to_number,
    to_value,
    wrong_count,
)
from sips_gym.pddl.syntax import Atom, Fluent, Formula, Parameter, Term
from sips_gym.pddl.unsupported import refuse_unsupported
from sips_gym.pddl.vocabulary import CONNECTIVES, NUMBER_TYPES, Vocabulary

Scope: TypeAlias = Mapping[str, Parameter]
"""The variables in force, by their names in the file. The tree may know them by other names."""

TOTAL_COST = "total-cost"
REWARD = "reward"


class FormulaReader:
    """Reads the formulas of one document. Only a domain may use constants that nothing declares."""

    def __init__(self, document: Document, vocabulary: Vocabulary, *, in_domain: bool = False) -> None:
        self.document = document
        self.vocabulary = vocabulary
        self._in_domain = in_domain

    def group(self, expression: Expression, parent: Group, what: str) -> Group:
        """Return a formula, an effect or a fact, which needs no parentheses if it is a name alone."""
        if isinstance(expression, str):
            self.vocabulary.refuse_slip(expression)
            if self.vocabulary.predicates.get(expression) == () or expression in TRUTH_VALUES:
                return as_call(expression, parent)
        return as_group(self.document, expression, parent, what)

    def formula(self, expression: Expression, parent: Group, scope: Scope) -> Formula:
        """Read a precondition, a goal or the body of a rule."""
        group = self.group(expression, parent, "a formula")
        if not group:
            return syntax.And()
        match head := group.head:
            case "and":
                return conjoin(self.formula(part, group, scope) for part in group[1:])
            case "or":
                return syntax.Or(tuple(self.formula(part, group, scope) for part in group[1:]))
            case "not":
                return syntax.Not(self.formula(operands(self.document, group, 1)[0], group, scope))
            case "imply":
                premise, result = (self.formula(p, group, scope) for p in operands(self.document, group, 2))
                return syntax.Or((syntax.Not(premise), result))
            case "exists" | "forall":
                variables, body = operands(self.document, group, 2)
                parameters, inner = self.bind(variables, group, scope)
                quantifier = syntax.Exists if head == "exists" else syntax.ForAll
                return quantifier(parameters, self.formula(body, group, inner))
            case "!=":
                return syntax.Not(self.formula(Group.of(["=", *group[1:]], group.line), parent, scope))
            case "=" if group[2:] in (["true"], ["false"]) and self._is_atom(group[1]):
                atom = self.formula(group[1], group, scope)
                return atom if group[2] == "true" else syntax.Not(atom)
            case "=":
                left, right = (self.term(part, group, scope) for part in operands(self.document, group, 2))
                if not (isinstance(left, str | float) and isinstance(right, str | float)):
                    left, right = (self.number(part, group, scope) for part in group[1:])
                return syntax.Comparison("=", left, right)
            case "<" | "<=" | ">" | ">=":
                left, right = (self.number(part, group, scope) for part in operands(self.document, group, 2))
                return syntax.Comparison(head, left, right)
            case "has-index" if arrays.is_about_an_array(self, group):
                return arrays.read_bounds(self, group, scope)
            case "get-index" if arrays.is_about_an_array(self, group):
                return syntax.Comparison("=", arrays.read_entry(self, group, scope), TRUTH_VALUES["true"])
            case "true" | "false" if len(group) == 1 and head not in self.vocabulary.predicates:
                return syntax.And() if head == "true" else syntax.Or()
        if head in self.vocabulary.types and len(group) == 2 and not self._is_atom(group):
            self.vocabulary.refuse_slip(head)
            taken = {parameter.name for parameter in scope.values()}
            return has_type(self.term(group[1], group, scope), (head,), taken)
        return self.atom(group, scope, CONNECTIVES)

    def bind(self, variables: Expression, parent: Group, outer: Scope) -> tuple[tuple[Parameter, ...], Scope]:
        """Read a list of variables, and return them with the scope inside them.

        A variable that would shadow another is renamed.
        """
        group = as_group(self.document, variables, parent, "a list of variables")
        taken = {parameter.name for parameter in outer.values()}
        bound: dict[str, Parameter] = {}
        for name, types in self.vocabulary.read_parameters(self.document, group, group):
            if name in bound:
                raise self.document.error(group.line, f"the variable {quote(name)} is declared twice")
            bound[name] = Parameter(fresh_name(name, taken), types)
            taken.add(bound[name].name)
        # Shadowed variables stay, under keys that no word can match, so that their names are not used again.
        shadowed = {f" {outer[name].name}": outer[name] for name in bound if name in outer}
        return tuple(bound.values()), {**outer, **shadowed, **bound}

    def atom(self, group: Group, scope: Scope, keywords: Sequence[str] = ()) -> Atom:
        """Read an atom. `keywords` could also stand here, and are offered for a misspelt name."""
        name, predicates = group.head, self.vocabulary.predicates
        if name in predicates:
            return Atom(name, self.arguments(group, predicates[name], scope))
        self.vocabulary.refuse_slip(name)
        refuse_unsupported(self.document, group.line, name)
        if not name:
            raise self.document.error(group.line, "expected a name after '('; to join formulas, use 'and'")
        if name.startswith(":"):
            raise self.document.error(group.line, f"a ')' is missing before {describe(group)}")
        if name in self.vocabulary.functions:
            raise self.document.error(group.line, f"{quote(name)} is a numeric function, not a predicate")
        if name in (*CONNECTIVES, "=", "<", "<=", ">", ">=", "when", "probabilistic", "increase", "decrease"):
            raise self.document.error(group.line, f"{name!r} cannot be used here")
        raise self.document.unknown(group.line, "predicate", name, [*predicates, *keywords])

    def fluent(self, expression: Expression, parent: Group, scope: Scope) -> Fluent:
        """Read a fluent, which needs no parentheses if it has no arguments."""
        group = as_call(expression, parent)
        name, functions = group.head, self.vocabulary.functions
        if name == TOTAL_COST and name not in functions:
            self.document.warn("total-cost", group.line, f"{name!r} is not declared in :functions", name)
            functions[name] = ()
        if group == [REWARD]:
            functions.setdefault(REWARD, ())  # PPDDL declares it for every domain.
        if name == "get-index" and arrays.is_about_an_array(self, group):
            return arrays.read_entry(self, group, scope)
        if name in arrays.SIZES and arrays.is_about_an_array(self, group):
            return arrays.read_size(self, group, scope)
        if name in functions:
            return Fluent(name, self.arguments(group, functions[name], scope))
        self.vocabulary.refuse_slip(name)
        if name in self.vocabulary.arrays:
            raise self.document.error(
                group.line, f"{quote(name)} is an array: read it with 'get-index'", name
            )
        refuse_unsupported(self.document, group.line, name)
        if not name or name in self.vocabulary.predicates:
            message = f"expected an object or a number, not {describe(group)}; is a ')' missing before it?"
            raise self.document.error(group.line, message)
        raise self.document.unknown(group.line, "function", name, functions)

    def term(self, expression: Expression, parent: Group, scope: Scope, types: Sequence[str] = ()) -> Term:
        """Read a variable, an object or a numeric expression, in a place that calls for these types."""
        if isinstance(expression, Group):
            return self.number(expression, parent, scope)
        if expression in self.vocabulary.objects:
            return expression
        if expression in scope:
            return scope[expression].name
        if expression.startswith("?"):
            message = f"undeclared variable {quote(expression)}{hint(expression, scope)}"
            raise self.document.error(parent.line, message, expression)
        if isinstance(value := to_value(expression), float):
            return value
        if any(expression in names for names in (self.vocabulary.functions, self.vocabulary.arrays)):
            return self.fluent(expression, parent, scope)
        if not types and (number := to_number(expression)) is not None:
            return number
        self.vocabulary.refuse_slip(expression)
        return self._undeclared_constant(expression, parent, scope, types)

    def number(self, expression: Expression, parent: Group, scope: Scope) -> Term:
        """Read a numeric expression."""
        if isinstance(expression, str):
            if not expression.startswith("?") and to_number(expression) is None:
                if expression in self.vocabulary.objects and expression not in self.vocabulary.functions:
                    raise self.document.error(parent.line, f"{quote(expression)} is not a number", expression)
                return self.fluent(expression, parent, scope)
            return self.term(expression, parent, scope)
        match head := expression.head:
            case "+" | "-" | "*" | "/":
                parts = [self.number(part, expression, scope) for part in expression[1:]]
                if head == "-" and len(parts) == 1:
                    return syntax.Arithmetic("-", 0.0, parts[0])
                if len(parts) < 2 or head in "-/":
                    operands(self.document, expression, 2)
                return _fold(head, parts)
        return self.fluent(expression, parent, scope)

    def arguments(self, group: Group, parameters: Sequence[Parameter], scope: Scope) -> tuple[Term, ...]:
        """Read what follows the name in an atom or a fluent, and check it against the declaration."""
        if len(group) != len(parameters) + 1:
            raise self.document.error(group.line, wrong_count(group.head, [len(parameters)], len(group) - 1))
        arguments: list[Term] = []
        for item, (_, types) in zip(group[1:], parameters, strict=True):
            term = self.term(item, group, scope, types)
            if isinstance(item, str) and item in scope:
                fits = self.vocabulary.can_be(scope[item].types, types)
            elif isinstance(term, str | float):
                fits = not self.vocabulary.objects.get(term, NUMBER_TYPES).isdisjoint(types)
            else:
                fits = not NUMBER_TYPES.isdisjoint(types)
            if not fits:
                message = wrong_type(group.head, len(arguments) + 1, describe(item), types)
                raise self.document.error(group.line, message)
            arguments.append(term)
        return tuple(arguments)

    def _is_atom(self, expression: Expression) -> bool:
        return isinstance(expression, Group) and expression.head in self.vocabulary.predicates

    def _undeclared_constant(self, name: str, parent: Group, scope: Scope, types: Sequence[str]) -> str:
        if f"?{name}" in scope:
            raise self.document.unknown(parent.line, "object", name, [f"?{name}"])
        known = [*self.vocabulary.objects, *self.vocabulary.functions]
        if not self._in_domain or not name[0].isalpha() or is_misspelt(name, known):
            raise self.document.unknown(parent.line, "object", name, known)
        self.document.warn("constant", parent.line, f"the constant {quote(name)} is not declared", name)
        self.vocabulary.declare_object(name, types or ["object"])
        return name


def refuse_slips(nodes: Iterable[syntax.Node], rules: Mapping[str, syntax.Rule], names: Vocabulary) -> None:
    """Raise the error that was set aside for any name that the nodes use, if only through a rule."""
    pending, seen = list(nodes) if names.slips else [], set()
    while pending:
        for node in syntax.walk(pending.pop()):
            if isinstance(node, Atom | Fluent) and node.name not in seen:
                seen.add(node.name)
                names.refuse_slip(arrays.declared_name(node.name))
                if node.name in rules:
                    pending.append(rules[node.name].body)


def conjoin(formulas: Iterable[Formula]) -> syntax.And:
    """Return the conjunction of formulas, with no conjunction directly inside it."""
    return syntax.And(tuple(part for formula in formulas for part in conjuncts(formula)))


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    """Return the parts of a conjunction, or else the formula alone."""
    return formula.parts if isinstance(formula, syntax.And) else (formula,)


def fresh_name(name: str, taken: set[str]) -> str:
    """Return a variable's name, changed if it is taken."""
    while name in taken:
        name += "_"
    return name


def has_type(term: Term, types: tuple[str, ...], taken: set[str]) -> Formula:
    """Return the formula that says that a term is of one of these types."""
    witness = fresh_name("?witness", taken)
    return syntax.Exists((Parameter(witness, types),), syntax.Comparison("=", witness, term))


def wrong_type(name: str, position: int, argument: str, types: Sequence[str]) -> str:
    """Return the message for an argument of the wrong type."""
    return f"argument {position} of {quote(name)} must be of type {' or '.join(types)}, and {argument} is not"


def _fold(operator: Literal["+", "-", "*", "/"], parts: Sequence[Term]) -> Term:
    """Join operands in a balanced tree, so that a long sum is not a deep one."""
    if len(parts) == 1:
        return parts[0]
    middle = (len(parts) + 1) // 2
    return syntax.Arithmetic(operator, _fold(operator, parts[:middle]), _fold(operator, parts[middle:]))
