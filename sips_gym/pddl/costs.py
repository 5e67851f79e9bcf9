"""Which fluent, if any, counts the cost of actions."""

import operator
from collections.abc import Container, Sequence

from sips_gym.pddl import syntax
from sips_gym.pddl.document import Document
from sips_gym.pddl.expressions import Group, as_call, operands
from sips_gym.pddl.formulas import REWARD, TOTAL_COST, FormulaReader
from sips_gym.pddl.rewards import losses_as_costs, without_rewards
from sips_gym.pddl.syntax import Domain, Fluent, Formula

_ADVICE = "so every action costs 1"
# What a metric may name although no domain declares it. Each leaves the length of a plan as its cost.
_PLAN_LENGTH = {("minimize", "total-time"), ("maximize", "goal-achieved"), ("maximize", "goal-probability")}


def find_cost(
    reader: FormulaReader,
    metric: Group | None,
    domain: Domain,
    goals: Sequence[Formula],
    *,
    rewarded: Document | None,
) -> tuple[Domain, str | None]:
    """Return the domain with any rewards as costs, and the fluent that is nothing but a cost.

    That is the fluent that the metric names, or else `reward` or `total-cost`.

    Args:
        reader: The problem's.
        metric: The `:metric` section.
        domain: The domain as it was written.
        goals: The formulas of the problem's goal.
        rewarded: The domain's file if `reward` is PPDDL's, and None if it is a fluent like any other.
    """
    has_rewards = rewarded is not None and _count(domain, goals, REWARD, "+-")[1] > 0
    if metric is None:
        name: str | None = REWARD if has_rewards else TOTAL_COST
    else:
        name = _optimised(reader, metric, rewarded is not None)
    if rewarded is not None and operator.eq(*_count(domain, goals, REWARD, "+-")):
        domain = losses_as_costs(rewarded, domain) if name == REWARD else without_rewards(domain)
    if name is None or domain.functions.get(name) != ():
        return domain, None
    mentions, increases = _count(domain, goals, name, "+")
    line = 1 if metric is None else metric.line
    if mentions > increases and (metric is not None or increases):
        message = f"the metric {name!r} is read, or changed other than by 'increase', {_ADVICE}"
        reader.document.warn("metric", line, message)
    elif not mentions and metric is not None and name != REWARD:
        reader.document.warn("metric", line, f"no action increases the metric {name!r}, {_ADVICE}")
    return domain, name if mentions == increases > 0 else None


def _count(domain: Domain, goals: Sequence[Formula], name: str, operators: Container[str]) -> tuple[int, int]:
    """Count the mentions of a fluent, and those among them that update it by one of the operators."""
    rules = (rule.body for rule in domain.rules.values())
    nodes = list(syntax.walk(*goals, *rules, *syntax.parts_of(domain.actions)))
    updates = [
        node.fluent for node in nodes if isinstance(node, syntax.Update) and node.operator in operators
    ]
    return nodes.count(Fluent(name)), updates.count(Fluent(name))


def _optimised(reader: FormulaReader, metric: Group, has_reward: bool) -> str | None:
    """Return the one fluent that the metric minimises, or `reward` if it maximises that."""
    document, functions = reader.document, reader.vocabulary.functions
    direction, quantity = operands(document, metric, 2)
    if direction not in ("minimize", "maximize"):
        word = direction if isinstance(direction, str) else direction.head
        raise document.unknown(metric.line, "keyword", word, ["minimize", "maximize"])
    call = as_call(quantity, metric)
    if (direction, call.head) in _PLAN_LENGTH and call.head not in functions:
        return None
    wanted = "maximize" if has_reward and call.head == REWARD else "minimize"
    if len(call) == 1 and direction == wanted:
        with document.excusing("metric", _ADVICE):
            return reader.fluent(call, metric, {}).name
    message = f"only a metric that minimises one fluent is supported, {_ADVICE}"
    document.warn("metric", metric.line, message)
    return None
