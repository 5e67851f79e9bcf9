"""Users' own agents, which see only observations: functions, objects with `predict`, and teams of them."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.trajectories.actions import fitted
from sips_gym.trajectories.plain import plain

Act: TypeAlias = Callable[[Any], Any]
"""Returns the action for each observation of one episode in turn."""

_NAMED_ARGUMENTS = ("episode_start", "deterministic", "action_masks")


class Seat(NamedTuple):
    """What a policy is given for one episode. `masks` and `goal` return those of the current step."""

    observation_space: gym.Space[Any]
    action_space: gym.Space[Any]
    masks: Callable[[], Any]
    goal: Callable[[], int]
    rng: np.random.Generator


class Policy(ABC):
    """A way to choose actions.

    Attributes:
        is_told: Whether it is handed its goal. If not, it can only learn of it from its observations.
    """

    is_told = False

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return what a trajectory file records of it."""

    @abstractmethod
    def begin(self, seat: Seat) -> Act:
        """Start an episode."""


class FunctionPolicy(Policy):
    """A function of the observation. If it also requires `goal`, that is the index of its goal."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        goal = _parameters(function).get("goal")
        self.is_told = goal is not None and goal.default is goal.empty
        _check_call(function, "(observation) or (observation, goal)", {"goal": 0} if self.is_told else {})

    def describe(self) -> dict[str, Any]:
        return {"policy": _name(self._function)}

    def begin(self, seat: Seat) -> Act:
        def act(observation: Any) -> Any:
            arguments = {"goal": seat.goal()} if self.is_told else {}
            return _action_and_memory(self._function(observation, **arguments), seat.action_space)[0]

        return act


class PredictPolicy(Policy):
    """An object with `predict`, which is given as many of Stable-Baselines3's arguments as it takes.

    It returns an action, or an action and its memory, which it gets back at the next step.
    """

    def __init__(self, predictor: Any) -> None:
        self._predictor = predictor
        parameters = _parameters(predictor.predict)
        after_observation = [*parameters][1:]
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            after_observation = [*after_observation, "state", "episode_start"]
        self._names = [name for name in _NAMED_ARGUMENTS if name in after_observation]
        self._memory_name = "state" if "state" in after_observation else _other_memory_name(parameters)
        arguments = dict.fromkeys(filter(None, [*self._names, self._memory_name]))
        _check_call(
            predictor.predict, "(observation, state, episode_start, deterministic), or fewer", arguments
        )

    def describe(self) -> dict[str, Any]:
        return {"policy": _name(self._predictor)}

    def begin(self, seat: Seat) -> Act:
        memory, is_start = None, True

        def act(observation: Any) -> Any:
            nonlocal memory, is_start
            known = {"episode_start": np.array([is_start]), "deterministic": True}
            arguments = {name: known[name] if name in known else seat.masks() for name in self._names}
            if self._memory_name is not None:
                arguments[self._memory_name] = memory
            result, is_start = self._predictor.predict(observation, **arguments), False
            action, memory = _action_and_memory(result, seat.action_space)
            return action

        return act


class Team(Policy):
    """One policy for each agent of an env, by its name or its number. Each sees its own observation."""

    def __init__(self, members: Mapping[Any, Policy]) -> None:
        self._members = members
        self.is_told = any(member.is_told for member in members.values())

    def describe(self) -> dict[str, Any]:
        return {"policy": {str(agent): member.describe() for agent, member in self._members.items()}}

    def begin(self, seat: Seat) -> Act:
        observation_spaces, action_spaces = _by_agent(seat.observation_space), _by_agent(seat.action_space)
        if not set(self._members) == set(action_spaces) == set(observation_spaces):
            raise SipsGymError(
                f"the policies are for {list(self._members)}, but the env's agents are {list(action_spaces)}"
            )
        acts = {
            agent: self._members[agent].begin(
                seat._replace(observation_space=observation_spaces[agent], action_space=space)
            )
            for agent, space in action_spaces.items()
        }

        def act(observations: Any) -> Any:
            if isinstance(observations, Mapping):  # An agent that has left has no observation.
                return {agent: acts[agent](observation) for agent, observation in observations.items()}
            return tuple(acts[agent](observation) for agent, observation in enumerate(observations))

        return act


def _by_agent(space: gym.Space[Any]) -> Mapping[Any, gym.Space[Any]]:
    if isinstance(space, gym.spaces.Tuple):
        return dict(enumerate(space.spaces))
    return space.spaces if isinstance(space, gym.spaces.Dict) else {}


def _action_and_memory(result: Any, space: gym.Space[Any]) -> tuple[Any, Any]:
    """Tell (action, memory) from an action alone, which may itself be a pair."""
    if isinstance(result, tuple) and len(result) == 2:
        with suppress(SipsGymError):
            return fitted(result[0], space), result[1]
    return fitted(result, space), None


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # Some built-in functions do not say.
        return {}


def _other_memory_name(parameters: Mapping[str, inspect.Parameter]) -> str | None:
    """Return the name of the second parameter, if it could be a memory, which starts as None."""
    for second in [*parameters.values()][1:2]:
        can_be_none = second.default is None or second.default is second.empty
        if (
            can_be_none
            and second.kind is second.POSITIONAL_OR_KEYWORD
            and second.name not in _NAMED_ARGUMENTS
        ):
            return second.name
    return None


def _check_call(function: Callable[..., Any], expected: str, arguments: Mapping[str, Any]) -> None:
    try:
        inspect.signature(function).bind("observation", **arguments)
    except TypeError as error:
        raise SipsGymError(f"{_name(function)} must take {expected}: {error}") from None
    except ValueError:  # as in `_parameters`
        pass


def _name(value: Any) -> str:
    return str(plain(value if hasattr(value, "__qualname__") else type(value)))
