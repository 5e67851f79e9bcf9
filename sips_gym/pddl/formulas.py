"""S-expressions to checked formulas."""

from collections.abc import Iterable, Mapping, Sequence

from sips_gym.pddl import arrays, syntax
from sips_gym.pddl.document import quote
from sips_gym.pddl.expressions import TRUTH_VALUES, Group, SExpression, as_call, as_group, describe, operands
from sips_gym.pddl.syntax import Atom, Fluent, Formula, Parameter, Term
from sips_gym.pddl.terms import Scope, TermReader
from sips_gym.pddl.unsupported import refuse_unsupported
from sips_gym.pddl.vocabulary import CONNECTIVES, Vocabulary


class FormulaReader(TermReader):
    """Reads formulas."""

    def group(self, expression: SExpression, parent: Group, what: str) -> Group:
        """Return a formula, an effect or a fact, which needs no parentheses if it is a name alone."""
        if isinstance(expression, str):
            self.vocabulary.raise_deferred_error(expression)
            if self.vocabulary.predicates.get(expression) == () or expression in TRUTH_VALUES:
                return as_call(expression, parent)
        return as_group(expression, parent, what)

    def formula(self, expression: SExpression, parent: Group, scope: Scope) -> Formula:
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
                return syntax.Not(self.formula(operands(group, 1)[0], group, scope))
            case "imply":
                premise, result = (self.formula(p, group, scope) for p in operands(group, 2))
                return syntax.Or((syntax.Not(premise), result))
            case "exists" | "forall":
                variables, body = operands(group, 2)
                parameters, inner = self.bind(variables, group, scope)
                quantifier = syntax.Exists if head == "exists" else syntax.ForAll
                return quantifier(parameters, self.formula(body, group, inner))
            case "!=":
                return syntax.Not(self.formula(Group.of(["=", *group[1:]], group.line), parent, scope))
            case "=" if group[2:] in (["true"], ["false"]) and self._is_atom(group[1]):
                atom = self.formula(group[1], group, scope)
                return atom if group[2] == "true" else syntax.Not(atom)
            case "=":
                left, right = (self.term(part, group, scope) for part in operands(group, 2))
                if not (isinstance(left, str | float) and isinstance(right, str | float)):
                    left, right = (self.number(part, group, scope) for part in group[1:])
                return syntax.Comparison("=", left, right)
            case "<" | "<=" | ">" | ">=":
                left, right = (self.number(part, group, scope) for part in operands(group, 2))
                return syntax.Comparison(head, left, right)
            case "has-index" if self.is_array_access(group):
                return self._index_bounds(group, scope)
            case "get-index" if self.is_array_access(group):
                return syntax.Comparison("=", self.fluent(group, parent, scope), TRUTH_VALUES["true"])
            case "true" | "false" if len(group) == 1 and head not in self.vocabulary.predicates:
                return syntax.And() if head == "true" else syntax.Or()
        if head in self.vocabulary.types and len(group) == 2 and not self._is_atom(group):
            self.vocabulary.raise_deferred_error(head)
            taken = {parameter.name for parameter in scope.values()}
            return has_type(self.term(group[1], group, scope), (head,), taken)
        return self.atom(group, scope, CONNECTIVES)

    def bind(
        self, variables: SExpression, parent: Group, outer: Scope
    ) -> tuple[tuple[Parameter, ...], Scope]:
        """Read a list of variables, and return them with the scope inside them.

        A variable that would shadow another is renamed.
        """
        group = as_group(variables, parent, "a list of variables")
        taken = {parameter.name for parameter in outer.values()}
        bound: dict[str, Parameter] = {}
        for name, types in self.vocabulary.read_parameters(group, group):
            if name in bound:
                raise group.line.error(f"the variable {quote(name)} is declared twice")
            bound[name] = Parameter(fresh_name(name, taken), types)
            taken.add(bound[name].name)
        # Shadowed variables stay, under keys that no word can match, so that their names are not used again.
        shadowed = {f" {outer[name].name}": outer[name] for name in bound if name in outer}
        return tuple(bound.values()), {**outer, **shadowed, **bound}

    def atom(self, group: Group, scope: Scope, keywords: Sequence[str] = ()) -> Atom:
        """Read an atom. The error for a misspelt name may also suggest one of `keywords`."""
        name, predicates = group.head, self.vocabulary.predicates
        if name in predicates:
            return Atom(name, self.arguments(group, predicates[name], scope))
        self.vocabulary.raise_deferred_error(name)
        refuse_unsupported(group.line, name)
        if not name:
            raise group.line.error("expected a name after '('; to join formulas, use 'and'")
        if name.startswith(":"):
            raise group.line.error(f"a ')' is missing before {describe(group)}")
        if name in self.vocabulary.functions:
            raise group.line.error(f"{quote(name)} is a numeric function, not a predicate")
        if name in (*CONNECTIVES, "=", "<", "<=", ">", ">=", "when", "probabilistic", "increase", "decrease"):
            raise group.line.error(f"{name!r} cannot be used here")
        raise group.line.unknown("predicate", name, [*predicates, *keywords])

    def _index_bounds(self, group: Group, scope: Scope) -> syntax.And:
        """Read `(has-index array i j)`."""
        array, rest = self.array(group, scope)
        bounds = []
        for index, which in zip(self.indices(array, rest, group, scope), arrays.SIZES, strict=False):
            size = arrays.size_of(array, which)
            bounds += [syntax.Comparison(">=", index, 1.0), syntax.Comparison("<=", index, size)]
        return syntax.And(tuple(bounds))

    def _is_atom(self, expression: SExpression) -> bool:
        return isinstance(expression, Group) and expression.head in self.vocabulary.predicates


def raise_deferred_errors(
    nodes: Iterable[syntax.Node], rules: Mapping[str, syntax.Rule], names: Vocabulary
) -> None:
    """Raise the deferred error of any name that the nodes use, directly or through derived predicates."""
    pending, seen = list(nodes) if names.deferred_errors else [], set()
    while pending:
        for node in syntax.walk(pending.pop()):
            if isinstance(node, Atom | Fluent) and node.name not in seen:
                seen.add(node.name)
                names.raise_deferred_error(arrays.declared_name(node.name))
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
