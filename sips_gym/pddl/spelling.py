"""Writes formulas as PDDL, in a canonical form."""

from collections.abc import Sequence

from sips_gym.pddl import syntax
from sips_gym.pddl.syntax import Formula, Parameter, Term


def spell_formula(node: Formula | Term) -> str:
    """Write a formula or a term so that it reads back the same.

    >>> spell_formula(syntax.Not(syntax.Atom("wall", (syntax.Fluent("xpos"), 2.0))))
    '(not (wall (xpos) 2))'
    """
    match node:
        case str():
            return node
        case syntax.Atom(name, args) | syntax.Fluent(name, args):
            return _group(name, args)
        case syntax.Comparison(symbol, left, right) | syntax.Arithmetic(symbol, left, right):
            return _group(symbol, (left, right))
        case syntax.Not(part):
            return _group("not", (part,))
        case syntax.And(parts):
            return _group("and", parts)
        case syntax.Or(parts):
            return _group("or", parts)
        case syntax.Exists(parameters, part):
            return _group("exists", (_variables(parameters), part))
        case syntax.ForAll(parameters, part):
            return _group("forall", (_variables(parameters), part))
    return repr(node).removesuffix(".0")


def _group(head: str, parts: Sequence[Formula | Term]) -> str:
    return f"({' '.join([head, *map(spell_formula, parts)])})"


def _variables(parameters: Sequence[Parameter]) -> str:
    typed = (f"{name} - {_group('either', types) if types[1:] else types[0]}" for name, types in parameters)
    return f"({' '.join(typed)})"
