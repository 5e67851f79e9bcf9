"""Grounds the instances of one action schema, which share most of the work."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, TypeVar

from sips_gym.pddl.formulas import conjuncts
from sips_gym.pddl.grounding.conditions import ConditionGrounder
from sips_gym.pddl.grounding.facts import conjoin
from sips_gym.pddl.grounding.outcomes import EffectGrounder
from sips_gym.pddl.interpreter import Binding
from sips_gym.pddl.syntax import Action, Node, walk
from sips_gym.pddl.task import Branch, Condition

_Result = TypeVar("_Result")


class SchemaGrounder:
    """Grounds each conjunct and effect only once for the values of the parameters that it mentions.

    Attributes:
        parameters: The names of the schema's parameters.
        size: The number of conjuncts and effects.
        branches: Returns the condition under which an instance's effects are defined, and its outcomes.
    """

    def __init__(self, action: Action, conditions: ConditionGrounder, effects: EffectGrounder) -> None:
        self.parameters = [parameter.name for parameter in action.parameters]
        self._conditions, self._effects = conditions, effects
        self._conjuncts = [
            self._memoised([c], partial(conditions.condition, c)) for c in conjuncts(action.precondition)
        ]
        self._distributions = [self._memoised([e], partial(effects.distribution, e)) for e in action.effects]
        self.size = len(self._conjuncts) + len(self._distributions)
        self.branches = self._memoised(action.effects, self._branches)

    def precondition(self, binding: Binding) -> Condition | None:
        """Return the precondition of an instance. None is false."""
        return conjoin(conjunct(binding) for conjunct in self._conjuncts)

    def _branches(self, binding: Binding) -> tuple[Condition | None, tuple[Branch, ...]]:
        return self._effects.branches([distribution(binding) for distribution in self._distributions])

    def _memoised(
        self, nodes: Sequence[Node], ground: Callable[[Binding], _Result]
    ) -> Callable[[Binding], _Result]:
        """Memoise `ground` on the parameters that the nodes mention.

        A result that was found under assumed assignments is reused only under those same ones.
        """
        words = {node for node in walk(*nodes) if isinstance(node, str)}
        mentioned = [name for name in self.parameters if name in words]
        if len(mentioned) == len(self.parameters):
            return ground
        key_of: Callable[[Binding], Any] = itemgetter(*mentioned) if mentioned else lambda _: ()
        results: dict[Any, tuple[object, _Result]] = {}

        def memoised(binding: Binding) -> _Result:
            key, assumed = key_of(binding), self._conditions.assumed
            known = results.get(key)
            if known is None or (known[0] and known[0] is not assumed):
                known = results[key] = assumed, ground(binding)
            return known[1]

        return memoised
