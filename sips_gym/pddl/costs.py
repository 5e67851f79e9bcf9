"""Which fluent, if any, counts the cost of actions."""

from collections.abc import Iterable

from sips_gym.pddl import syntax
from sips_gym.pddl.expressions import Group, operands
from sips_gym.pddl.formulas import TOTAL_COST, FormulaReader
from sips_gym.pddl.syntax import Domain, Fluent, Formula

_ADVICE = "so every action costs 1"


def find_cost(
    reader: FormulaReader, metric: Group | None, domain: Domain, goals: Iterable[Formula]
) -> str | None:
    """Return the fluent that the metric minimises, or else `total-cost`, if it is nothing but a cost."""
    name = TOTAL_COST if metric is None else _minimised(reader, metric)
    if name is None or domain.functions.get(name) != ():
        return None
    roots: list[syntax.Node] = [*goals, *(rule.body for rule in domain.rules.values())]
    for action in domain.actions:
        roots += [action.precondition, *action.effects]
    fluent = Fluent(name)
    mentions = increases = 0
    for node in syntax.walk(*roots):
        mentions += node == fluent
        increases += isinstance(node, syntax.Update) and node.operator == "+" and node.fluent == fluent
    if mentions > increases and metric is not None:
        message = f"the metric {name!r} is read, or changed other than by 'increase', {_ADVICE}"
        reader.document.warn("metric", metric.line, message)
    return name if mentions == increases > 0 else None


def _minimised(reader: FormulaReader, metric: Group) -> str | None:
    document = reader.document
    direction, quantity = operands(document, metric, 2)
    if direction not in ("minimize", "maximize"):
        word = direction if isinstance(direction, str) else direction.head
        raise document.unknown(metric.line, "keyword", word, ["minimize", "maximize"])
    # The length of a plan is a fluent that every domain has.
    functions = reader.vocabulary.functions
    implicit = "total-time" not in functions
    functions.setdefault("total-time", ())
    term = reader.number(quantity, metric, {})
    if implicit:
        del functions["total-time"]
    if direction == "minimize" and isinstance(term, Fluent) and not term.args:
        return term.name
    document.warn("metric", metric.line, f"only a metric that minimises one fluent is supported, {_ADVICE}")
    return None
