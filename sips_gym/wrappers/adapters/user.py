"""The adapter for a world that the user has written."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Evidence, Step
from sips_gym.planning.world import WAIT, World
from sips_gym.wrappers.adapters.base import Event, OuterAdapter, explain


class WorldAdapter(OuterAdapter):
    """Asks the world itself what state the env is in.

    The world is an abstraction if the env's actions are not discrete, or if it sets `is_abstract`. Its
    actions are then its own, and are worked out from the changes in its state.
    """

    def __init__(self, env: gym.Env[Any, Any], world: World[Any]) -> None:
        if not isinstance(world, World):
            raise SipsGymError(f"world must be an instance of a subclass of sips_gym.World, not {world!r}")
        if type(world).state_of is World.state_of:
            world.state_of(env.unwrapped, None)  # This raises, and says what to write.
        super().__init__(env)
        self.world = world
        self._is_abstract = not self._actions or world.is_abstract

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any, *, world: World[Any]) -> WorldAdapter:
        """Return an adapter, whatever the env."""
        if goals is not None:
            raise SipsGymError("pass either goals or world: a world has its own goals")
        return WorldAdapter(env, world)

    def state(self, observation: Any) -> Any:
        return self.world.state_of(self._env.unwrapped, observation)

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        if not self._is_abstract:
            return super().events(before, action, observation)
        # Staying within one abstract state is not waiting, so it makes no event.
        path = explain(self.world, before, after := self.state(observation))
        return [Step(WAIT, after)] if path is None else path

    def env_action(self, action: int, state: Any) -> Any:
        if self._is_abstract:
            raise SipsGymError(
                f"the actions of {type(self.world).__name__} are not the env's, so none can act"
            )
        return super().env_action(action, state)
