"""The adapter for a world that the user has written."""

from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import World
from sips_gym.wrappers.adapters.base import OuterAdapter


class WorldAdapter(OuterAdapter):
    """Asks the world itself what state the env is in. It suits any env."""

    def __init__(self, env: gym.Env[Any, Any], goals: Any, *, world: World[Any]) -> None:
        if goals is not None:
            raise SipsGymError("pass either goals or world: a world has its own goals")
        if not isinstance(world, World):
            raise SipsGymError(f"world must be an instance of a subclass of sips_gym.World, not {world!r}")
        if type(world).state_of is World.state_of:
            world.state_of(env.unwrapped, None)  # This raises, and says what to write.
        super().__init__(env)
        self.world = world

    def state(self, observation: Any) -> Any:
        return self.world.state_of(self._env.unwrapped, observation)
