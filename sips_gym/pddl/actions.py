"""Action schemas and their labels. A label is the name and arguments by which an agent takes an action."""

import re
from collections.abc import Collection

from sips_gym.errors import SipsGymError
from sips_gym.pddl import syntax
from sips_gym.pddl.document import quote
from sips_gym.pddl.effects import read_effects
from sips_gym.pddl.expressions import Group, SExpression, describe
from sips_gym.pddl.formulas import FormulaReader, conjuncts
from sips_gym.pddl.sections import Definition
from sips_gym.pddl.syntax import Action, Atom, Parameter
from sips_gym.pddl.unsupported import refuse_unsupported
from sips_gym.pddl.vocabulary import NUMBER_TYPES, check_name

_FIELDS = (":parameters", ":vars", ":precondition", ":effect")
_ACTIONS_COMMENT = re.compile(r";[ \t]*\(:actions\s([^()]*)\)")

Signatures = dict[str, tuple[tuple[Parameter, ...], ...]]


def action_predicates(reader: FormulaReader, domain: Definition) -> dict[str, tuple[Parameter, ...]]:
    """Return the predicates that stand for actions, which PDDLGym lists in a `; (:actions ...)` comment."""
    comment = _ACTIONS_COMMENT.search(domain.document.content)
    predicates = reader.vocabulary.predicates
    return {name: predicates[name] for name in (comment[1].split() if comment else ()) if name in predicates}


def read_actions(reader: FormulaReader, domain: Definition) -> tuple[tuple[Action, ...], Signatures]:
    """Read the `:action` sections, and return the schemas and the parameters of their labels."""
    label_predicates = action_predicates(reader, domain)
    signatures: Signatures = {name: (parameters,) for name, parameters in label_predicates.items()}
    actions = []
    names = set()
    for section in domain.all(":action"):
        try:
            action = _read_action(reader, section)
        except SipsGymError as error:
            if not _has_no_instance(reader, section):
                raise
            consequence = "ignored, since the problem has no objects for this action"
            domain.document.tolerate(error, "unused", consequence)
            continue
        name = action.label.name
        if name in names:
            message = f"several actions are named {quote(name)}; the first that applies is taken"
            section.line.warn("action name", message)
        names.add(name)
        if labelled := _label_by_literal(section, action, label_predicates):
            action = labelled
        elif (named := action.parameters[: len(action.label.args)]) not in signatures.setdefault(name, ()):
            signatures[name] += (named,)
        actions.append(action)
    return tuple(actions), signatures


def _has_no_instance(reader: FormulaReader, section: Group) -> bool:
    """Tell whether some parameter is of a declared type of which there is no object."""
    if len(section) < 4 or section[2] != ":parameters" or not isinstance(section[3], Group):
        return False
    parameters, _ = reader.bind(section[3], section, {})
    inhabited = NUMBER_TYPES.union(*reader.vocabulary.objects.values())
    return any(inhabited.isdisjoint(parameter.types) for parameter in parameters)


def _read_action(reader: FormulaReader, section: Group) -> Action:
    name = check_name(section, section[1] if len(section) > 1 else section, "an action")
    fields: dict[str, SExpression] = {}
    items = iter(section[2:])
    for key in items:
        if isinstance(key, Group):
            message = f"expected {', '.join(_FIELDS)} or the end of the action, not {describe(key)}"
            raise key.line.error(f"{message}; to join formulas, use 'and'")
        if key not in _FIELDS:
            refuse_unsupported(section.line, key)
            raise section.line.unknown("keyword", key, _FIELDS)
        if key in fields:
            raise section.line.error(f"the action {quote(name)} has {key} twice")
        if not isinstance(value := next(items, ""), Group) and value[:1] in ("", ":", "?"):
            raise section.line.error(f"expected '(' after {key}", key)
        fields[key] = value
    variables, unnamed, precondition, effect = (fields.get(key, Group()) for key in _FIELDS)
    parameters, scope = reader.bind(variables, section, {})
    further, scope = reader.bind(unnamed, section, scope)
    return Action(
        Atom(name, tuple(parameter.name for parameter in parameters)),
        parameters + further,
        reader.formula(precondition, section, scope),
        read_effects(reader, effect, section, scope),
    )


def _label_by_literal(section: Group, action: Action, label_predicates: Collection[str]) -> Action | None:
    """Move the action literal from the precondition to the label, or return None if there is none."""
    if not label_predicates:
        return None
    nodes = syntax.walk(action.precondition, *action.effects)
    uses = [node for node in nodes if isinstance(node, Atom) and node.name in label_predicates]
    if not uses:
        return None
    parts = conjuncts(action.precondition)
    label = uses[0]
    rest = tuple(part for part in parts if part != label)
    if len(parts) - len(rest) != len(uses) or not all(isinstance(arg, str | float) for arg in label.args):
        message = (
            f"{quote(uses[-1].name)} is listed in '; (:actions ...)', and an action may use only one such "
            "predicate, with plain arguments, as a conjunct of its precondition"
        )
        raise section.line.error(message)
    return Action(label, action.parameters, syntax.And(rest), action.effects)
