"""The ways in which an observation can name its env's goal."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.toy_text import TAXI_DESTINATIONS


class Entry(ABC):
    """The part of an observation that names the goal.

    Attributes:
        form: What a goal must be like to take its place, for an error message.
        is_strict: Whether a goal of another form is a mistake, even for a policy that is told its goal.
    """

    form: str
    is_strict = True

    @abstractmethod
    def fits(self, goal: Any) -> bool:
        """Tell whether a goal can take its place."""

    @abstractmethod
    def put(self, observation: Any, goal: Any) -> Any:
        """Return an observation with a goal in it, or with a blank for None. It may be changed in place."""

    @abstractmethod
    def holds(self, observation: Any, goal: Any) -> bool:
        """Tell whether an observation names a goal that fits."""


class KeyedEntry(Entry):
    """An entry of a Dict observation, or a slice of a Box one."""

    def __init__(self, space: Any, key: str | slice) -> None:
        self._key = key
        self._blank: Any
        if isinstance(key, slice):
            self._blank = np.zeros(space.shape, space.dtype)[key]
        else:
            self._blank = "" if space[key].shape is None else np.zeros(space[key].shape, space[key].dtype)
        self.form = f"observation[{key!r}], so it must be like {self._blank!r:.60}"

    def fits(self, goal: Any) -> bool:
        return np.size(goal) == np.size(self._blank) and isinstance(goal, str) == isinstance(self._blank, str)

    def put(self, observation: Any, goal: Any) -> Any:
        blank = self._blank
        goal = blank if goal is None else goal
        is_text = isinstance(blank, str)
        observation[self._key] = goal if is_text else np.array(goal, blank.dtype).reshape(blank.shape)[()]
        return observation

    def holds(self, observation: Any, goal: Any) -> bool:
        own = observation[self._key]
        return bool(goal == own) if isinstance(own, str) else np.allclose(np.ravel(goal), np.ravel(own))


class NumberedEntry(Entry):
    """One of an env's own goals, which a candidate gives by name or by index."""

    is_strict = False  # The user may not know that the observation has it.

    def __init__(self, names: Sequence[str]) -> None:
        self._names = list(names)
        self.form = (
            f"the env's own in the observation, so it must be an index or a name in {self._names!r:.80}"
        )

    def fits(self, goal: Any) -> bool:
        if isinstance(goal, str):
            return goal in self._names
        return isinstance(goal, Integral) and goal in range(len(self._names))

    def _index(self, goal: Any) -> int:
        return self._names.index(goal) if isinstance(goal, str) else int(goal)


class OneHotEntry(NumberedEntry):
    """The end of a `PDDLEnv`'s observation, under `show_goal`."""

    def put(self, observation: Any, goal: Any) -> Any:
        observation[-len(self._names) :] = 0
        if goal is not None:
            observation[self._index(goal) - len(self._names)] = 1
        return observation

    def holds(self, observation: Any, goal: Any) -> bool:
        return bool(observation[self._index(goal) - len(self._names)])


class LastDigitEntry(NumberedEntry):
    """The destination in Taxi's state number. Its blank is the first one."""

    def put(self, observation: Any, goal: Any) -> Any:
        return observation - observation % len(self._names) + (0 if goal is None else self._index(goal))

    def holds(self, observation: Any, goal: Any) -> bool:
        return bool(observation % len(self._names) == self._index(goal))


def keys_of(space: Any) -> list[str]:
    """Return the keys of a Dict space, and none for any other."""
    return list(space.keys()) if isinstance(space, Mapping) else []


def own_entry(env: Any) -> Entry | None:
    """Return the entry of an unwrapped env that is known to show its goal without a key."""
    if isinstance(env, PDDLEnv) and env._show_goal:
        return OneHotEntry(env.goal_names)
    return LastDigitEntry(TAXI_DESTINATIONS) if "TaxiEnv" in class_names(env, "gymnasium") else None
