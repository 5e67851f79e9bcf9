"""S-expressions to checked effects."""

import math
from typing import Literal

from sips_gym.pddl import syntax
from sips_gym.pddl.document import quote
from sips_gym.pddl.expressions import Group, SExpression, as_call, describe, operands, to_number
from sips_gym.pddl.formulas import FormulaReader
from sips_gym.pddl.syntax import Atom, Effect
from sips_gym.pddl.terms import Scope

_UPDATES: dict[str, Literal["=", "+", "-", "*", "/"]] = {
    "assign": "=",
    "increase": "+",
    "decrease": "-",
    "scale-up": "*",
    "scale-down": "/",
}
_KEYWORDS = ("and", "not", "forall", "when", "probabilistic", *_UPDATES)
_ROUNDING = 1e-6  # how far from 1 a sum of probabilities may be and still mean 1


def read_effects(reader: FormulaReader, item: SExpression, parent: Group, scope: Scope) -> tuple[Effect, ...]:
    """Read an effect, as the list of its conjuncts."""
    group = reader.group(item, parent, "an effect")
    if not group:
        return ()
    match "" if _is_atom(reader, group) else group.head:
        case "and":
            return tuple(effect for part in group[1:] for effect in read_effects(reader, part, group, scope))
        case "not":
            atom = reader.group(operands(group, 1)[0], group, "an atom")
            return (syntax.Delete(_changed_atom(reader, atom, scope)),)
        case "forall":
            variables, body = operands(group, 2)
            parameters, inner = reader.bind(variables, group, scope)
            return (syntax.ForEach(parameters, read_effects(reader, body, group, inner)),)
        case "when":
            test, body = operands(group, 2)
            return (
                syntax.When(reader.formula(test, group, scope), read_effects(reader, body, group, scope)),
            )
        case "probabilistic":
            return (_chance(reader, group, scope),)
        case head if head in _UPDATES:
            target, amount = operands(group, 2)
            if as_call(target, group).head in reader.vocabulary.arrays:
                return _array_assignment(reader, group, scope)
            fluent = reader.fluent(target, group, scope)
            return (syntax.Update(_UPDATES[head], fluent, reader.number(amount, group, scope)),)
        case "=":
            raise group.line.error("'=' cannot be an effect; did you mean 'assign'?")
    return (syntax.Add(_changed_atom(reader, group, scope)),)


def _is_atom(reader: FormulaReader, group: Group) -> bool:
    """Tell a predicate from a keyword of the same name, such as `assign`."""
    names = reader.vocabulary
    return group.head in names.predicates and all(
        isinstance(item, str) and item not in names.functions for item in group[1:2]
    )


def _changed_atom(reader: FormulaReader, group: Group, scope: Scope) -> Atom:
    if group.head in reader.vocabulary.derived:
        raise group.line.error(f"{quote(group.head)} is derived, so no effect may change it")
    return reader.atom(group, scope, _KEYWORDS)


def _array_assignment(reader: FormulaReader, group: Group, scope: Scope) -> tuple[syntax.Update, ...]:
    """Read `(assign array (set-index array value i j))`, in which `set-index` may nest."""
    target, changed = operands(group, 2)
    array, _ = reader.array(group, scope)
    updates: list[syntax.Update] = []
    while isinstance(changed, Group) and changed.head == "set-index" and len(changed) > 3:
        entry = reader.entry(array, changed[3:], changed, scope)
        updates.insert(0, syntax.Update("=", entry, reader.number(changed[2], changed, scope)))
        changed = changed[1]
    if group.head != "assign" or as_call(changed, group) != as_call(target, group):
        name = array.name
        message = f"an action can change an array only by '(assign {name} (set-index {name} ...))'"
        raise group.line.error(message)
    return tuple(updates)


def _chance(reader: FormulaReader, group: Group, scope: Scope) -> syntax.Chance:
    if len(group) % 2 == 0:
        raise group.line.error("'probabilistic' takes pairs of a probability and an effect")
    branches = [
        (_probability(reader, weight, group), read_effects(reader, effect, group, scope))
        for weight, effect in zip(group[1::2], group[2::2], strict=True)
    ]
    total = math.fsum(probability for probability, _ in branches)
    if total > 1 + _ROUNDING:
        raise group.line.error(f"the probabilities sum to {total:.7g}, which is more than 1")
    if total < 1 - _ROUNDING:
        branches.append((1 - total, ()))
        total = 1.0
    return syntax.Chance(tuple((weight / total, effects) for weight, effects in branches if weight > 0))


def _probability(reader: FormulaReader, item: SExpression, parent: Group) -> float:
    if (probability := to_number(item)) is not None and 0 <= probability <= 1:
        return probability
    raise parent.line.error(f"expected a probability, such as 0.25 or 1/4, not {describe(item)}")
