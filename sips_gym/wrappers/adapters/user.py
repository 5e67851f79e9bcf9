"""The adapter for a world that the user has written."""

from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import World
from sips_gym.wrappers.adapters.base import Adapter


class WorldAdapter(Adapter):
    """Asks the world itself what state the env is in."""

    def __init__(self, env: gym.Env[Any, Any], world: World[Any]) -> None:
        if not isinstance(world, World):
            raise SipsGymError(f"world must be an instance of a subclass of sips_gym.World, not {world!r}")
        self._env = env
        self.world = world

    def state(self, observation: Any) -> Any:
        return self.world.state_of(self._env.unwrapped, observation)
