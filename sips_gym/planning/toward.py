"""A world with its goals replaced by something that was seen, so that search can find a way to it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sips_gym.planning.world import Floats, Transition, World

_FAR = 1e6  # stands for an infinite estimate, so that two of them differ by nothing


class TowardAction(World[Any]):
    """The goal is any state in which an action applies. Search is blind."""

    goal_names = ("the action applies",)

    def __init__(self, world: World[Any], action: int) -> None:
        self._world, self._action = world, action

    def transitions(self, state: Any) -> Iterable[Transition]:
        return self._world.transitions(state)

    def is_goal(self, state: Any, goal: int) -> bool:
        return any(step.action == self._action for step in self.transitions(state))

    def heuristic(self, state: Any, goal: int) -> float:
        return 0.0


class TowardState(World[Any]):
    """The goal is one state. Two states are about as far apart as their distances to the old goals differ."""

    goal_names = ("the state",)

    def __init__(self, world: World[Any], target: Any) -> None:
        self._world, self._target = world, target
        self._estimate = world.heuristics()["default"]
        self._bearings = self._bearings_of(target)

    def transitions(self, state: Any) -> Iterable[Transition]:
        return self._world.transitions(state)

    def is_goal(self, state: Any, goal: int) -> bool:
        return bool(state == self._target)

    def heuristic(self, state: Any, goal: int) -> float:
        return float(np.abs(self._bearings_of(state) - self._bearings).max())

    def _bearings_of(self, state: Any) -> Floats:
        return np.minimum(self._estimate(state), _FAR)
