"""Policies that call a user's function or `predict` method, with the arguments that its signature takes."""

import copy
import inspect
from collections.abc import Callable, Iterable, Sequence
from inspect import Parameter
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.policies.actions import action_and_memory
from sips_gym.policies.policy import Policy, PolicyContext

_MEMORY_KEYWORDS = ("state", "episode_start")
_USUAL_KEYWORDS = (*_MEMORY_KEYWORDS, "deterministic")  # Every Stable-Baselines3 model takes these.
_KEYWORDS = (*_USUAL_KEYWORDS, "action_masks")


@runtime_checkable
class Predictor(Protocol):
    """Anything that acts as a Stable-Baselines3 model does."""

    @property
    def predict(self) -> Callable[..., Any]:
        """`predict(observation)` returns an action, or (action, memory)."""


class FunctionPolicy(Policy):
    """A function that returns an action, given `(observation)` or `(observation, goal)`.

    The goal's index goes to the first later parameter that is required or is called `goal`. A `goal`
    keeps its default if it is keyword-only, which is how `partial(function, goal=2)` fixes the goal. With
    `keep_defaults`, so does one whose default is itself a goal and not an index, as in `goal=(3, 4)`.
    """

    def __init__(self, function: Callable[..., Any], *, keep_defaults: bool = False) -> None:
        self._function = function
        self._candidates: Sequence[Any] | None = None
        goal = next(filter(_receives_goal, parameters_of(function)[1:]), None)
        if keep_defaults and goal is not None and isinstance(goal.default, Iterable | float):
            goal = None
        self.is_told = goal is not None
        self.needs_goal = goal is not None and goal.default is goal.empty
        # By name if possible, but a decorator that shows the function's signature may take no keywords.
        is_named = goal is not None and goal.name == "goal"
        self._by_keyword = is_named and not call_error(function, [None], {"goal": 0}, follow_wrapped=False)
        _check_call(function, "(observation) or (observation, goal)", *self._arguments(None, 0))

    def with_candidates(self, candidates: Sequence[Any]) -> Policy:
        policy = copy.copy(self)
        policy._candidates = candidates
        return policy

    def act(self, observation: Any, context: PolicyContext, memory: Any) -> tuple[Any, Any]:
        arguments, keywords = self._arguments(observation, context.goal)
        return action_and_memory(self._function(*arguments, **keywords), context.action_space)[0], None

    def describe(self) -> dict[str, Any]:
        return {"policy": _named(self._function)}

    def _arguments(self, observation: Any, goal: int | None) -> tuple[list[Any], dict[str, Any]]:
        if not self.is_told or (goal is None and not self.needs_goal):
            return [observation], {}
        told = goal if goal is None or self._candidates is None else self._candidates[goal]
        return ([observation], {"goal": told}) if self._by_keyword else ([observation, told], {})


class PredictPolicy(Policy):
    """An object with `predict`, which is given as many of Stable-Baselines3's arguments as it takes.

    It is asked for its best action. A memory that it returns is passed back at the next step, as `state` or
    else as its second argument. If it has a `VecNormalize`, observations are normalised as in its training.
    With `keep_defaults`, a `predict` that takes `deterministic` only through `**kwargs` is not given it.
    """

    def __init__(self, predictor: Predictor, *, keep_defaults: bool = False) -> None:
        self._predictor = predictor
        self._normalizer = getattr(predictor, "get_vec_normalize_env", lambda: None)()
        parameters = parameters_of(predictor.predict)
        names = {each.name for each in parameters[1:]}
        if any(each.kind is each.VAR_KEYWORD for each in parameters):
            names.update(_MEMORY_KEYWORDS if keep_defaults else _USUAL_KEYWORDS)
        has_own_name = "state" not in names and len(parameters) > 1 and _can_be_memory(parameters[1])
        self._memory_name = parameters[1].name if has_own_name else "state"
        self._keywords = sorted(names.intersection([*_KEYWORDS, self._memory_name]))
        self.takes_masks = "action_masks" in names
        expected = "(observation, state, episode_start, deterministic), or fewer"
        _check_call(predictor.predict, expected, [None], dict.fromkeys(self._keywords))

    def act(self, observation: Any, context: PolicyContext, memory: Any) -> tuple[Any, Any]:
        """The memory is the predictor's own in a 1-tuple, so that None means only an episode's start."""
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        offered = {
            self._memory_name: None if memory is None else memory[0],
            "episode_start": np.array([memory is None]),
            "deterministic": True,
            "action_masks": context.masks,
        }
        result = self._predictor.predict(observation, **{name: offered[name] for name in self._keywords})
        if isinstance(result, list) and len(result) == 2:
            result = tuple(result)  # It may be [action, memory].
        action, own_memory = action_and_memory(result, context.action_space)
        return action, (own_memory,)

    def describe(self) -> dict[str, Any]:
        return {"policy": _named(self._predictor)}


def call_error(
    function: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any], follow_wrapped: bool = True
) -> TypeError | None:
    """Return the error that a function's signature gives for some arguments, or None if it takes them."""
    try:
        inspect.signature(function, follow_wrapped=follow_wrapped).bind(*arguments, **keywords)
    except TypeError as error:
        return error
    except ValueError:  # Some built-in functions have no signature.
        pass
    return None


def parameters_of(function: Callable[..., Any]) -> list[Parameter]:
    """Return a function's parameters, or none if it has no signature."""
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:  # as in `call_error`
        return []


def _receives_goal(parameter: Parameter) -> bool:
    is_required, is_named = parameter.default is Parameter.empty, parameter.name == "goal"
    if parameter.kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD):
        return is_required or is_named
    return parameter.kind is Parameter.KEYWORD_ONLY and is_required and is_named


def _can_be_memory(parameter: Parameter) -> bool:
    """A memory starts as None, so a parameter with any other default is something else."""
    can_be_none = parameter.default is None or parameter.default is Parameter.empty
    is_free = parameter.kind is Parameter.POSITIONAL_OR_KEYWORD and parameter.name not in _KEYWORDS
    return can_be_none and is_free


def _check_call(
    function: Callable[..., Any], expected: str, arguments: list[Any], keywords: dict[str, Any]
) -> None:
    if error := call_error(function, arguments, keywords):
        raise SipsGymError(f"{_named(function).__qualname__} must take {expected}: {error}")


def _named(value: Any) -> Any:
    """Return a function or class itself, and for any other object its class."""
    return value if hasattr(value, "__qualname__") else type(value)
