"""Action costs: the increases of the fluent that the metric minimises or, in PPDDL, the losses of reward."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

from sips_gym.errors import SipsGymError
from sips_gym.pddl import syntax
from sips_gym.pddl.document import Document
from sips_gym.pddl.expressions import Group, as_call, operands
from sips_gym.pddl.sections import Definition
from sips_gym.pddl.syntax import Effect, Fluent, Problem, Update
from sips_gym.pddl.terms import TermReader
from sips_gym.pddl.vocabulary import REWARD, TOTAL_COST

_CONSEQUENCE = "so every action costs 1"
# What a metric may name although no domain declares it. Each leaves the length of a plan as its cost.
_PLAN_LENGTH = {("minimize", "total-time"), ("maximize", "goal-achieved"), ("maximize", "goal-probability")}


def with_costs(
    problem: Problem, reader: TermReader, domain_file: Definition, problem_file: Definition
) -> Problem:
    """Return the problem with its `cost` set, and with PPDDL's rewards rewritten as costs.

    The cost is the fluent that the metric names, or else `reward` or `total-cost`, provided that actions only
    increase it and nothing reads it.

    Args:
        problem: The problem as it was written.
        reader: The reader of the problem's file.
        domain_file: The domain's file, for warnings.
        problem_file: The problem's file, which may have a `:metric` section.
    """
    metric = problem_file.only(":metric")
    mentions, updates = _count(problem, REWARD, "+-") if reader.vocabulary.has_ppddl_reward else (0, 0)
    name = (REWARD if updates else TOTAL_COST) if metric is None else _optimised(reader, metric)
    domain, values = problem.domain, dict(problem.initial.values)
    if mentions > updates:  # The reward is read or assigned, so it stays in the state.
        if Fluent(REWARD) in syntax.walk(*syntax.parts_of(domain.actions)):
            values.setdefault((REWARD,), 0.0)
    elif updates:
        actions = tuple(
            replace(action, effects=tuple(_rewards_as_costs(action.effects, name, domain_file.document)))
            for action in domain.actions
        )
        problem = replace(problem, domain=replace(domain, actions=actions))
    if name is None or not _is_cost(problem, name, problem_file.document, metric):
        name = None
    else:
        values.pop((name,), None)
    return replace(problem, initial=problem.initial._replace(values=values), cost=name)


def _optimised(reader: TermReader, metric: Group) -> str | None:
    """Return the one fluent that the metric minimises, or `reward` if it maximises that."""
    vocabulary = reader.vocabulary
    direction, quantity = operands(metric, 2)
    if direction not in ("minimize", "maximize"):
        word = direction if isinstance(direction, str) else direction.head
        raise metric.line.unknown("keyword", word, ["minimize", "maximize"])
    call = as_call(quantity, metric)
    if (direction, call.head) in _PLAN_LENGTH and call.head not in vocabulary.functions:
        return None
    wanted = "maximize" if vocabulary.has_ppddl_reward and call.head == REWARD else "minimize"
    if len(call) == 1 and direction == wanted:
        try:
            return reader.fluent(call, metric, {}).name
        except SipsGymError as error:
            metric.line.document.tolerate(error, "metric", _CONSEQUENCE)
    metric.line.warn("metric", f"only a metric that minimises one fluent is supported, {_CONSEQUENCE}")
    return None


def _rewards_as_costs(effects: Sequence[Effect], cost: str | None, document: Document) -> Iterator[Effect]:
    """Yield the effects with each loss of reward as an increase, or without any if `cost` is not `reward`."""

    def rewritten(inner: Sequence[Effect]) -> tuple[Effect, ...]:
        return tuple(_rewards_as_costs(inner, cost, document))

    for effect in effects:
        match effect:
            case Update() if effect.fluent == Fluent(REWARD):
                yield from _loss_as_increase(effect, document) if cost == REWARD else ()
            case syntax.When() | syntax.ForEach():
                yield replace(effect, effects=rewritten(effect.effects))
            case syntax.Chance(branches):
                yield syntax.Chance(tuple((probability, rewritten(inner)) for probability, inner in branches))
            case _:
                yield effect


def _loss_as_increase(update: Update, document: Document) -> tuple[Update, ...]:
    loss = update.value
    if update.operator == "+":
        loss = 0.0 - loss if isinstance(loss, float) else syntax.Arithmetic("-", 0.0, loss)
    if isinstance(loss, float) and loss < 0:
        message = "a loss of 'reward' is an action's cost, but a gain is ignored, as no cost is negative"
        document.line(1).warn("reward", message, REWARD)
        return ()
    return (Update("+", update.fluent, loss),)


def _is_cost(problem: Problem, name: str, document: Document, metric: Group | None) -> bool:
    """Tell whether a fluent is increased and otherwise unused. Warn if it is not, but seems meant to be."""
    if problem.domain.functions.get(name) != ():
        return False
    mentions, increases = _count(problem, name, "+")
    line = document.line(1) if metric is None else metric.line
    if mentions > increases and (metric is not None or increases):
        message = f"the metric {name!r} is read, or changed other than by 'increase', {_CONSEQUENCE}"
        line.warn("metric", message)
    elif not mentions and metric is not None and name != REWARD:
        line.warn("metric", f"no action increases the metric {name!r}, {_CONSEQUENCE}")
    return mentions == increases > 0


def _count(problem: Problem, name: str, operators: Container[str]) -> tuple[int, int]:
    """Count the mentions of a fluent, and those among them that update it by one of the operators."""
    goals = problem.template if problem.goal is None else (problem.goal,)
    rules = (rule.body for rule in problem.domain.rules.values())
    nodes = list(syntax.walk(*goals, *rules, *syntax.parts_of(problem.domain.actions)))
    updated = [node.fluent for node in nodes if isinstance(node, Update) and node.operator in operators]
    return nodes.count(Fluent(name)), updated.count(Fluent(name))
