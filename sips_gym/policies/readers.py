"""Readers, which give a policy's distribution over actions under each candidate goal."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from sips_gym.errors import SipsGymError
from sips_gym.inference.likelihoods.policy import ActionDistributions, PolicyReader
from sips_gym.planning.arrays import Floats
from sips_gym.policies.distributions import (
    Concatenated,
    DensityFunction,
    JointCategorical,
    centred_on,
    discrete_values,
)
from sips_gym.policies.observations import deep_copy, is_same
from sips_gym.policies.policy import Masks, Policy, PolicyContext
from sips_gym.signatures import call_error

_MAX_JOINT_ACTIONS = 1024  # A function is called for each, at every step.
_TRIAL_CALLS = 200  # A function that leaves its observation alone for so long is spared the cost of copies.


class Reader(PolicyReader, Protocol):
    """A policy as a model of a watched agent.

    Attributes:
        is_told: Whether the policy is told each goal. If not, the goal must be put into its observations.
    """

    is_told: bool


class ReaderPerGoal:
    """Joins readers that each serve one goal."""

    is_told = True

    def __init__(self, readers: Sequence[Reader]) -> None:
        self._readers = readers

    def read(self, observations: Sequence[Any], masks: Masks, memory: Any) -> tuple[ActionDistributions, Any]:
        inputs = zip(self._readers, observations, memory or [None] * len(observations), strict=True)
        parts, memories = zip(*(reader.read([seen], masks, own) for reader, seen, own in inputs), strict=True)
        return Concatenated(parts), _if_any(memories)


class ActionReader:
    """Reads a policy that gives only actions. It is run once for each goal, and taken to be deterministic."""

    def __init__(self, policy: Policy, contexts: Sequence[PolicyContext]) -> None:
        self._policy, self._contexts, self.is_told = policy, contexts, policy.is_told

    def read(self, observations: Sequence[Any], masks: Masks, memory: Any) -> tuple[ActionDistributions, Any]:
        inputs = zip(observations, self._contexts, memory or [None] * len(observations), strict=True)
        steps = [self._policy.act(seen, context._replace(masks=masks), own) for seen, context, own in inputs]
        actions, memories = zip(*steps, strict=True)
        return centred_on(actions, self._contexts[0].action_space), _if_any(memories)


class LogProbabilityReader:
    """Reads a function of `(observation, goal, action)` or, with no goals, of `(observation, action)`."""

    is_told = True

    def __init__(
        self, function: Callable[..., Any], goals: Sequence[Any] | None, action_space: spaces.Space[Any]
    ) -> None:
        self._function, self._action_space = function, action_space
        self._trials_left: float = _TRIAL_CALLS
        self._goal_arguments = [()] if goals is None else [(goal,) for goal in goals]
        if not takes_action(function, goals):
            form = "(observation, action)" if goals is None else "(observation, goal, action)"
            raise SipsGymError(
                f"this policy must be a function of {form}, and give a log probability. If it gives an "
                "action, pass TrainedPolicy(function)"
            )
        is_discrete = not isinstance(action_space, spaces.Box)
        if is_discrete and math.prod(map(len, discrete_values(action_space))) > _MAX_JOINT_ACTIONS:
            raise SipsGymError(
                f"a function as policy= can have {_MAX_JOINT_ACTIONS:,} actions, not {action_space}"
            )

    def read(self, observations: Sequence[Any], masks: Masks, memory: Any) -> tuple[ActionDistributions, Any]:
        def by_goal(action: Any) -> Floats:
            pairs = zip(observations, self._goal_arguments, strict=True)
            return np.array([_log_probability(self._call(seen, *goal, action)) for seen, goal in pairs])

        if isinstance(self._action_space, spaces.Box):
            return DensityFunction(by_goal, self._action_space), None
        values, shape = discrete_values(self._action_space), self._action_space.shape
        actions = list(itertools.product(*values))
        logits = np.transpose([by_goal(np.reshape(each, shape) if shape else each[0]) for each in actions])
        logits[np.isneginf(logits).all(axis=1)] = 0.0  # A policy that rules out every action is uniform.
        return JointCategorical(logits, actions), None

    def _call(self, observation: Any, *arguments: Any) -> Any:
        """One observation serves every action, so a function that may change it is given a copy."""
        if not self._trials_left:
            return self._function(observation, *arguments)
        result = self._function(own := deep_copy(observation), *arguments)
        self._trials_left = self._trials_left - 1 if is_same(own, observation) else math.inf
        return result


def takes_action(function: Callable[..., Any], goals: Sequence[Any] | None) -> bool:
    """Tell whether a function can be called as a `LogProbabilityReader` with these goals would call it."""
    arguments = ["observation", "action"] if goals is None else ["observation", "goal", "action"]
    return call_error(function, arguments, {}) is None


def _if_any(memories: Sequence[Any]) -> Sequence[Any] | None:
    return None if all(memory is None for memory in memories) else memories


def _log_probability(value: Any) -> float:
    try:
        number = float(value.item() if hasattr(value, "item") else value)
    except (TypeError, ValueError, RuntimeError):
        number = math.nan
    if not number < math.inf:
        raise SipsGymError(f"a policy must give one log probability, but gave {value!r:.60}")
    return number
