"""PPDDL's rewards, read as action costs: what an action takes from `reward` is what it costs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sips_gym.pddl import syntax
from sips_gym.pddl.document import Document
from sips_gym.pddl.formulas import REWARD
from sips_gym.pddl.syntax import Domain, Effect, Fluent, Update

_Rewrite = Callable[[Update], tuple[Update, ...]]


def losses_as_costs(document: Document, domain: Domain) -> Domain:
    """Return the domain with each loss of reward as an increase, and without the constant gains."""

    def as_cost(update: Update) -> tuple[Update, ...]:
        loss = update.value
        if update.operator == "+":
            loss = 0.0 - loss if isinstance(loss, float) else syntax.Arithmetic("-", 0.0, loss)
        if isinstance(loss, float) and loss < 0:
            message = "a loss of 'reward' is an action's cost, but a gain is ignored, as no cost is negative"
            document.warn("reward", 1, message, REWARD)
            return ()
        return (Update("+", update.fluent, loss),)

    return _rewrite_domain(domain, as_cost)


def without_rewards(domain: Domain) -> Domain:
    """Return the domain without its effects on the reward, for a problem with another metric."""
    return _rewrite_domain(domain, lambda _: ())


def _rewrite_domain(domain: Domain, rewrite: _Rewrite) -> Domain:
    actions = tuple(replace(action, effects=_rewrite(action.effects, rewrite)) for action in domain.actions)
    return replace(domain, actions=actions)


def _rewrite(effects: Sequence[Effect], rewrite: _Rewrite) -> tuple[Effect, ...]:
    result: list[Effect] = []
    for effect in effects:
        match effect:
            case Update() if effect.fluent == Fluent(REWARD):
                result += rewrite(effect)
            case syntax.When() | syntax.ForEach():
                result.append(replace(effect, effects=_rewrite(effect.effects, rewrite)))
            case syntax.Chance(branches):
                result.append(syntax.Chance(tuple((p, _rewrite(some, rewrite)) for p, some in branches)))
            case _:
                result.append(effect)
    return tuple(result)
