"""Puts each candidate goal into an observation, in place of the true one."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.warning import warn
from sips_gym.wrappers.adapters.layers import class_names, wrappers_of

USUAL_KEYS = ("desired_goal", "mission", "goal", "target")

WithGoal: TypeAlias = str | slice | Callable[[Any, Any], Any] | None


class GoalEntry:
    """The part of an env's observations that says what its goal is.

    It is found in a Dict observation, also beneath `FlattenObservation` and any of MiniGrid's wrappers.

    Args:
        env: The env, with its wrappers.
        with_goal: Its key or slice, or a function of (observation, goal) that returns a new observation.
    """

    def __init__(self, env: gym.Env[Any, Any], with_goal: WithGoal) -> None:
        self._env = env
        self._function = with_goal if callable(with_goal) else None
        self._key: str | slice | None = None
        self._space: Any = env.observation_space
        self._wrappers: list[Any] = []  # those between the observation that has the entry and ours
        if isinstance(with_goal, slice) and isinstance(self._space, spaces.Box):
            self._key = with_goal
        elif with_goal is None or isinstance(with_goal, str):
            self._find(USUAL_KEYS if with_goal is None else [with_goal])
            if with_goal is not None and self._key is None:
                raise unknown_name("entry of the observation:", with_goal, _keys(env.observation_space))
        elif self._function is None:
            raise SipsGymError(
                "with_goal must be a key of a Dict observation, a slice of a Box one, or a function of "
                f"(observation, goal), not {with_goal!r}"
            )

    @property
    def _is_known(self) -> bool:
        return self._function is not None or self._key is not None

    def check_is_known(self) -> None:
        """Raise unless it is known where the goal goes."""
        if not self._is_known:
            raise SipsGymError(
                f"it is not known where the goal lies in the observations of {self._env.unwrapped}. Say so, "
                'as in with_goal="target", with_goal=slice(4, 6) or with_goal=lambda observation, goal: ...'
            )

    def warn_if_lost(self) -> None:
        """Warn if wrappers have changed an observation that named the goal, so that it cannot be replaced."""
        layers = [*wrappers_of(self._env), self._env.unwrapped]
        keys = next(filter(None, (_keys(layer.observation_space) for layer in layers)), [])
        if not self._is_known and (lost := sorted(set(keys) & set(USUAL_KEYS))):
            warn(
                f"the entry {lost[0]!r} cannot be found beneath this env's wrappers, so the policy may see "
                "the true goal. Pass with_goal=, a slice or a function of (observation, goal)"
            )

    def check(self, goal: Any) -> None:
        """Raise unless a goal has the form of the entry."""
        if not self.fits(goal):
            raise SipsGymError(
                f"a goal takes the place of observation[{self._key!r}], so it must be like "
                f"{self._blank()!r:.60}, not {goal!r:.60}"
            )

    def fits(self, goal: Any) -> bool:
        """Tell whether a goal has the form of the entry."""
        if self._key is None:
            return True
        blank = self._blank()
        return np.size(goal) == np.size(blank) and isinstance(goal, str) == isinstance(blank, str)

    def true_goal(self, observation: Any) -> Any:
        """Return what the entry holds, or None if that is not known. This is for scoring alone."""
        return None if self._key is None else self._source(observation)[self._key]

    def replaced(self, observation: Any, goals: Sequence[Any]) -> list[Any]:
        """Return a copy of an observation for each goal. For None, the entry is blank."""
        if self._function is not None:
            return [self._function(copy.deepcopy(observation), goal) for goal in goals]
        if self._key is None:
            return [copy.deepcopy(observation) for _ in goals]
        source, blank, copies = self._source(observation), self._blank(), []
        for goal in goals:
            seen = copy.deepcopy(source)
            if goal is None or isinstance(blank, str):
                seen[self._key] = goal or blank
            else:
                seen[self._key] = np.asarray(goal, blank.dtype).reshape(blank.shape)[()]
            for wrapper in self._wrappers:
                seen = wrapper.observation(seen)
            copies.append(seen)
        return copies

    def _find(self, keys: Sequence[str]) -> None:
        env = self._env
        wrappers = [
            copy.copy(layer) for layer in wrappers_of(env) if isinstance(layer, gym.ObservationWrapper)
        ]
        self._is_minigrid = "MiniGridEnv" in class_names(env.unwrapped, "minigrid") and "mission" in keys
        if self._is_minigrid:
            self._space, self._wrappers = env.unwrapped.observation_space, wrappers[::-1]
        elif wrappers and _is_flattened_by(wrappers[0], env):
            self._space, self._wrappers = wrappers[0].env.observation_space, wrappers[:1]
        self._key = next((key for key in keys if key in _keys(self._space)), None)

    def _source(self, observation: Any) -> Any:
        """Return the observation that has the entry."""
        if not self._wrappers:
            return observation
        inner: Any = self._env.unwrapped
        return inner.gen_obs() if self._is_minigrid else spaces.unflatten(self._space, observation)

    def _blank(self) -> Any:
        if isinstance(self._key, slice):
            return np.zeros(self._space.shape, self._space.dtype)[self._key]
        entry = self._space[self._key]
        return "" if entry.shape is None else np.zeros(entry.shape, entry.dtype)


def _is_flattened_by(wrapper: Any, env: gym.Env[Any, Any]) -> bool:
    is_last_change = wrapper.observation_space.shape == env.observation_space.shape
    return isinstance(wrapper, gym.wrappers.FlattenObservation) and is_last_change


def _keys(space: spaces.Space[Any]) -> list[str]:
    return list(space.keys()) if isinstance(space, Mapping) else []
