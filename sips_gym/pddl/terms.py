"""S-expressions to checked terms: variables, objects, fluents, arithmetic and the entries of arrays."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from sips_gym.pddl import arrays, syntax
from sips_gym.pddl.document import hint, is_misspelt, quote
from sips_gym.pddl.expressions import (
    Group,
    SExpression,
    as_call,
    describe,
    operands,
    to_number,
    to_value,
    wrong_count,
)
from sips_gym.pddl.syntax import Fluent, Parameter, Term
from sips_gym.pddl.unsupported import refuse_unsupported
from sips_gym.pddl.vocabulary import NUMBER_TYPES, REWARD, TOTAL_COST, Vocabulary

Scope: TypeAlias = Mapping[str, Parameter]
"""The variables in scope, by their names in the file. The syntax tree may have renamed them."""

_INDEX = Parameter("?index", ("number",))


class TermReader:
    """Reads terms. Only a domain may use constants that nothing declares."""

    def __init__(self, vocabulary: Vocabulary, *, in_domain: bool = False) -> None:
        self.vocabulary = vocabulary
        self._in_domain = in_domain

    def fluent(self, expression: SExpression, parent: Group, scope: Scope) -> Fluent:
        """Read a fluent, which needs no parentheses if it has no arguments."""
        group = as_call(expression, parent)
        name, functions = group.head, self.vocabulary.functions
        if name == TOTAL_COST and name not in functions:
            group.line.warn("total-cost", f"{name!r} is not declared in :functions", name)
            functions[name] = ()
        if group == [REWARD]:
            functions.setdefault(REWARD, ())  # PPDDL declares it for every domain.
        if name in (arrays.ENTRY, *arrays.SIZES) and self.is_array_access(group):
            array, rest = self.array(group, scope)
            if name == arrays.ENTRY:
                return self.entry(array, rest, group, scope)
            if rest:
                raise group.line.error(wrong_count(name, [1], len(group) - 1))
            return arrays.size_of(array, name)
        if name in functions:
            return Fluent(name, self.arguments(group, functions[name], scope))
        self.vocabulary.raise_deferred_error(name)
        if name in self.vocabulary.arrays:
            raise group.line.error(f"{quote(name)} is an array: read it with 'get-index'", name)
        refuse_unsupported(group.line, name)
        if not name or name in self.vocabulary.predicates:
            message = f"expected an object or a number, not {describe(group)}; is a ')' missing before it?"
            raise group.line.error(message)
        raise group.line.unknown("function", name, functions)

    def term(self, expression: SExpression, parent: Group, scope: Scope, types: Sequence[str] = ()) -> Term:
        """Read a variable, an object or a numeric expression, in a place that calls for these types."""
        if isinstance(expression, Group):
            return self.number(expression, parent, scope)
        if expression in self.vocabulary.objects:
            return expression
        if expression in scope:
            return scope[expression].name
        if expression.startswith("?"):
            message = f"undeclared variable {quote(expression)}{hint(expression, scope)}"
            raise parent.line.error(message, expression)
        if isinstance(value := to_value(expression), float):
            return value
        if any(expression in names for names in (self.vocabulary.functions, self.vocabulary.arrays)):
            return self.fluent(expression, parent, scope)
        if not types and (number := to_number(expression)) is not None:
            return number
        self.vocabulary.raise_deferred_error(expression)
        return self._undeclared_constant(expression, parent, scope, types)

    def number(self, expression: SExpression, parent: Group, scope: Scope) -> Term:
        """Read a numeric expression."""
        if isinstance(expression, str):
            if not expression.startswith("?") and to_number(expression) is None:
                if expression in self.vocabulary.objects and expression not in self.vocabulary.functions:
                    raise parent.line.error(f"{quote(expression)} is not a number", expression)
                return self.fluent(expression, parent, scope)
            return self.term(expression, parent, scope)
        match head := expression.head:
            case "+" | "-" | "*" | "/":
                parts = [self.number(part, expression, scope) for part in expression[1:]]
                if head == "-" and len(parts) == 1:
                    return syntax.Arithmetic("-", 0.0, parts[0])
                if len(parts) < 2 or head in "-/":
                    operands(expression, 2)
                return _fold(head, parts)
        return self.fluent(expression, parent, scope)

    def arguments(self, group: Group, parameters: Sequence[Parameter], scope: Scope) -> tuple[Term, ...]:
        """Read what follows the name in an atom or a fluent, and check it against the declaration."""
        if len(group) != len(parameters) + 1:
            raise group.line.error(wrong_count(group.head, [len(parameters)], len(group) - 1))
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
                raise group.line.error(message)
            arguments.append(term)
        return tuple(arguments)

    def is_array_access(self, group: Group) -> bool:
        """Tell `(width walls)` from a domain's own function or predicate of that name."""
        names = self.vocabulary
        if group.head not in names.functions and group.head not in names.predicates:
            return True
        return len(group) > 1 and as_call(group[1], group).head in names.arrays

    def array(self, group: Group, scope: Scope) -> tuple[Fluent, list[SExpression]]:
        """Read the array that follows the head of a group, and return it with the operands after it."""
        declared = self.vocabulary.arrays
        if len(group) < 2:
            raise group.line.unknown("function", group.head, self.vocabulary.functions)
        if (name := as_call(group[1], group).head) not in declared:
            self.vocabulary.raise_deferred_error(name)
            raise group.line.unknown("array", name, declared)
        parameters = declared[name].parameters
        # After a bare name come its arguments, which is how `spell_formula` writes them.
        end = 2 if isinstance(group[1], Group) else 2 + len(parameters)
        call = group[1] if isinstance(group[1], Group) else Group.of(group[1:end], group.line)
        return Fluent(name, self.arguments(call, parameters, scope)), group[end:]

    def indices(
        self, array: Fluent, items: list[SExpression], parent: Group, scope: Scope
    ) -> tuple[Term, ...]:
        """Read indices into an array, written as `i j` or as `(index i j)`."""
        if len(items) == 1 and isinstance(items[0], Group) and items[0].head == "index":
            items = items[0][1:]
        if len(items) not in (ranks := self.vocabulary.arrays[array.name].ranks):
            message = f"{quote(array.name)} takes {' or '.join(map(str, ranks))} indices, not {len(items)}"
            raise parent.line.error(message)
        return tuple(self.number(item, parent, scope) for item in items)

    def entry(self, array: Fluent, items: list[SExpression], parent: Group, scope: Scope) -> Fluent:
        """Read indices into an array, and return the fluent for that entry, which is declared on the way."""
        indices = self.indices(array, items, parent, scope)
        name, vocabulary = f"{arrays.ENTRY} {array.name}", self.vocabulary
        vocabulary.functions[name] = vocabulary.arrays[array.name].parameters + (_INDEX,) * len(indices)
        return Fluent(name, array.args + indices)

    def _undeclared_constant(self, name: str, parent: Group, scope: Scope, types: Sequence[str]) -> str:
        if f"?{name}" in scope:
            raise parent.line.unknown("object", name, [f"?{name}"])
        known = [*self.vocabulary.objects, *self.vocabulary.functions]
        if not self._in_domain or not name[0].isalpha() or is_misspelt(name, known):
            raise parent.line.unknown("object", name, known)
        parent.line.warn("constant", f"the constant {quote(name)} is not declared", name)
        self.vocabulary.declare_object(name, types or ["object"])
        return name


def wrong_type(name: str, position: int, argument: str, types: Sequence[str]) -> str:
    """Return the message for an argument of the wrong type."""
    return f"argument {position} of {quote(name)} must be of type {' or '.join(types)}, and {argument} is not"


def _fold(operator: Literal["+", "-", "*", "/"], parts: Sequence[Term]) -> Term:
    """Join operands in a balanced tree, so that a long sum is not a deep one."""
    if len(parts) == 1:
        return parts[0]
    middle = (len(parts) + 1) // 2
    return syntax.Arithmetic(operator, _fold(operator, parts[:middle]), _fold(operator, parts[middle:]))
