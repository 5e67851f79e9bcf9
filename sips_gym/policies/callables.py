"""Policies that call a user's function or `predict` method, with the arguments that its signature takes."""

import copy
from collections.abc import Callable, Iterable, Sequence
from inspect import Parameter
from typing import Any, Protocol, runtime_checkable

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.policies.actions import action_and_memory
from sips_gym.policies.normalization import Normalizer
from sips_gym.policies.policy import Masks, Policy, PolicyContext
from sips_gym.signatures import call_error, parameters_of

_MEMORY_KEYWORDS = ("state", "episode_start")
_USUAL_KEYWORDS = (*_MEMORY_KEYWORDS, "deterministic")  # Every Stable-Baselines3 model takes these.
_KEYWORDS = (*_USUAL_KEYWORDS, "action_masks")
_MASK_NAMES = ("action_masks", "action_mask", "masks", "mask")  # sb3-contrib's, Gymnasium's, and short forms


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

    The action mask goes to a parameter that has one of `_MASK_NAMES`, and no default but None.
    """

    def __init__(self, function: Callable[..., Any], *, keep_defaults: bool = False) -> None:
        self._function = function
        self._candidates: Sequence[Any] | None = None
        later = parameters_of(function)[1:]
        self._masks_keyword = next((each.name for each in later if _receives_masks(each)), None)
        self.takes_masks = self._masks_keyword is not None
        goal = next((each for each in later if _receives_goal(each) and not _receives_masks(each)), None)
        if keep_defaults and goal is not None and isinstance(goal.default, Iterable | float):
            goal = None
        self.is_told = goal is not None
        self.needs_goal = goal is not None and goal.default is goal.empty
        # Another parameter may come before the goal's, so the goal is passed by keyword. But a decorator that
        # shows the function's signature may take no keywords.
        self._goal_keyword = goal.name if goal and (goal.name == "goal" or self.takes_masks) else None
        if call_error(function, *self._arguments(None, 0, None), follow_wrapped=False):
            self._goal_keyword = None
        _check_call(function, "(observation) or (observation, goal)", *self._arguments(None, 0, None))

    def with_candidates(self, candidates: Sequence[Any]) -> Policy:
        policy = copy.copy(self)
        policy._candidates = candidates
        return policy

    def act(self, observation: Any, context: PolicyContext, memory: Any) -> tuple[Any, Any]:
        arguments, keywords = self._arguments(observation, context.goal, self._masks(context))
        return action_and_memory(self._function(*arguments, **keywords), context.action_space)[0], None

    def describe(self) -> dict[str, Any]:
        return {"policy": _named(self._function)}

    def _masks(self, context: PolicyContext) -> Masks:
        """Return a mask that the function may change. An env that has none allows every discrete action."""
        if not self.takes_masks:
            return None
        if context.masks is None and isinstance(context.action_space, gym.spaces.Discrete):
            return np.ones(context.action_space.n, np.bool_)
        return copy.copy(context.masks)

    def _arguments(
        self, observation: Any, goal: int | None, masks: Masks
    ) -> tuple[list[Any], dict[str, Any]]:
        keywords: dict[str, Any] = {self._masks_keyword: masks} if self._masks_keyword else {}
        if not self.is_told or (goal is None and not self.needs_goal):
            return [observation], keywords
        told = goal if goal is None or self._candidates is None else self._candidates[goal]
        if self._goal_keyword:
            return [observation], {self._goal_keyword: told, **keywords}
        return [observation, told], keywords


class PredictPolicy(Policy):
    """An object with `predict`, which is given as many of Stable-Baselines3's arguments as it takes.

    It is asked for its best action. A memory that it returns is passed back at the next step, as `state` or
    else as its second argument. If it has a `VecNormalize`, observations are normalised as in its training.
    With `keep_defaults`, a `predict` that takes `deterministic` only through `**kwargs` is not given it.
    """

    def __init__(self, predictor: Predictor, *, keep_defaults: bool = False) -> None:
        self._predictor = predictor
        self._normalizer = Normalizer.of(predictor)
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
            observation = self._normalizer(observation)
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


def _receives_goal(parameter: Parameter) -> bool:
    is_required, is_named = parameter.default is Parameter.empty, parameter.name == "goal"
    if parameter.kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD):
        return is_required or is_named
    return parameter.kind is Parameter.KEYWORD_ONLY and is_required and is_named


def _receives_masks(parameter: Parameter) -> bool:
    return parameter.name in _MASK_NAMES and _can_be_none(parameter)


def _can_be_none(parameter: Parameter) -> bool:
    return parameter.default is None or parameter.default is Parameter.empty


def _can_be_memory(parameter: Parameter) -> bool:
    """A memory starts as None, so a parameter with any other default is something else."""
    is_free = parameter.kind is Parameter.POSITIONAL_OR_KEYWORD and parameter.name not in _KEYWORDS
    return _can_be_none(parameter) and is_free


def _check_call(
    function: Callable[..., Any], expected: str, arguments: list[Any], keywords: dict[str, Any]
) -> None:
    if error := call_error(function, arguments, keywords):
        raise SipsGymError(f"{_named(function).__qualname__} must take {expected}: {error}")


def _named(value: Any) -> Any:
    """Return a function or class itself, and for any other object its class."""
    return value if hasattr(value, "__qualname__") else type(value)
