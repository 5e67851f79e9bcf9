"""The adapter of last resort, for a small env whose goals are given as tests of its observation."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Hashable
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.base import OuterAdapter
from sips_gym.wrappers.adapters.copies import Explorer, frozen
from sips_gym.wrappers.adapters.layers import discrete_actions
from sips_gym.wrappers.adapters.listed import ListedWorld, named_goals

_KEPT_STATES = 50_000
_NOT_STATE = {"_np_random", "_np_random_seed", "action_space", "observation_space", "spec"}


class CopyAdapter(OuterAdapter):
    """Takes the observation as the state, and lists the states afresh for each start that is new to it."""

    world: ListedWorld

    def __init__(self, env: gym.Env[Any, Any], goals: Any) -> None:
        super().__init__(env)
        named = named_goals(goals)
        for name, goal in named.items():
            if not callable(goal):
                raise SipsGymError(f"for {env}, the goal {name!r} must be a function of the observation")
        if isinstance(env.unwrapped, gym.utils.EzPickle):
            raise SipsGymError(f"a copy of {env.unwrapped} starts afresh, as it uses EzPickle: pass world=")
        self._names = list(named)
        self._explorer = Explorer(env, list(named.values()), self._actions)
        self._worlds: dict[bytes, ListedWorld] = {}
        self.world = self._list(None)

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> CopyAdapter | None:
        """Return an adapter if there are goals and the actions are discrete."""
        return CopyAdapter(env, goals) if goals is not None and discrete_actions(env) else None

    def begin(self, observation: Any) -> None:
        if (key := self._digest()) is None:
            self.world = self._list(observation)
            return
        self.world = self._worlds.pop(key) if key in self._worlds else self._list(observation)
        self._worlds[key] = self.world
        while sum(map(len, self._worlds.values())) > _KEPT_STATES:
            del self._worlds[next(iter(self._worlds))]

    def state(self, observation: Any) -> Hashable:
        if observation is None:
            raise SipsGymError("this env's state is its observation: pass it, as in reset(goal, observation)")
        if (state := frozen(observation)) not in self.world:
            self.world.add(*self._explorer.explore(observation, self.world))
        return state

    def _list(self, observation: Any) -> ListedWorld:
        world = ListedWorld(self._names)
        world.add(*self._explorer.explore(observation))
        return world

    def _digest(self) -> bytes | None:
        """Tell starts apart by all that the env holds, since its walls may not be in its observation."""
        contents = {
            name: value for name, value in vars(self._env.unwrapped).items() if name not in _NOT_STATE
        }
        try:
            return hashlib.blake2b(pickle.dumps(contents)).digest()
        except (pickle.PicklingError, TypeError, AttributeError):
            return None
