"""Reads the observations that an env gave before its wrappers changed them.

A wrapper's effect cannot be undone, and an env cannot be asked for an observation twice. So a tap is put into
the user's stack of wrappers, which passes everything on and keeps a copy. Most stacks need none.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import HiddenWrapper, changes_observations, wrappers_of
from sips_gym.wrappers.adapters.multi_agent import OneAgent


class ObservationTap(HiddenWrapper):
    """Keeps a copy of the latest observation, since the wrapper above may change it in place.

    Attributes:
        listener: If set, it is called with each observation's number in its episode, and the `info`.
    """

    __slots__ = ("_count", "_latest", "listener")

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self.listener: Callable[[int, dict[str, Any]], None] | None = None
        self._latest: Any = None
        self._count = -1

    @staticmethod
    def beneath(wrapper: Any) -> "ObservationTap":
        """Return the tap that is directly beneath a wrapper, and put one there if there is none."""
        if not isinstance(wrapper.env, ObservationTap):
            wrapper.env = ObservationTap(wrapper.env)
        return wrapper.env

    @property
    def latest(self) -> Any:
        """The latest observation, which must not be changed."""
        if self._count < 0:
            raise SipsGymError(
                f"the observations of {self.unwrapped} are read beneath its wrappers, and none has passed "
                "there yet: reset the env first"
            )
        return self._latest

    def reset(self, **arguments: Any) -> Any:
        result = self.env.reset(**arguments)
        self._keep(0, result[0], result[-1])
        return result

    def step(self, action: Any) -> Any:
        result = self.env.step(action)
        self._keep(self._count + 1, result[0], result[-1])
        return result

    def _keep(self, count: int, observation: Any, info: dict[str, Any]) -> None:
        self._count, self._latest = count, copied(observation)
        if self.listener is not None:
            self.listener(count, info)


class Level(NamedTuple):
    """A place in a stack of wrappers, at which observations can be read.

    Attributes:
        space: The watched agent's observations there.
        wrappers: Those above it that may change observations, the innermost first.
        agent: Picks the watched agent's part of an observation there, in an env of several.
    """

    space: Any
    wrappers: tuple[Any, ...]
    agent: OneAgent | None

    def tapped(self) -> "Level":
        """Start to keep the observations here, and return the level."""
        if self.wrappers:
            ObservationTap.beneath(self.wrappers[0])
        return self

    def read(self, outermost: Any) -> Any:
        """Return the latest observation here, given what the wrappers made of it."""
        return self.own(self.wrappers[0].env.latest) if self.wrappers else outermost

    def own(self, observation: Any) -> Any:
        """Return the watched agent's part of an observation of the whole env."""
        return observation if self.agent is None else self.agent.own(observation)


def levels_of(env: gym.Env[Any, Any]) -> list[Level]:
    """Return the levels at which an env's observations may differ, the outermost first."""
    levels = [Level(getattr(env, "observation_space", None), (), None)]
    for wrapper in filter(changes_observations, wrappers_of(env.joint if isinstance(env, OneAgent) else env)):
        agent = env.beneath(wrapper) if isinstance(env, OneAgent) else None
        space = getattr(agent or wrapper.env, "observation_space", None)
        levels.append(Level(space, (wrapper, *levels[-1].wrappers), agent))
    return levels


def copied(observation: Any) -> Any:
    """Return an observation with new arrays and containers. This is ten times as fast as `deepcopy`.

    Any other object is shared, since it may be costly to copy, or impossible.
    """
    if isinstance(observation, np.ndarray):
        return observation.copy("K")
    if isinstance(observation, dict):
        duplicate = observation.copy()
        for key, value in observation.items():
            duplicate[key] = copied(value)
        return duplicate
    return type(observation)(map(copied, observation)) if type(observation) in (list, tuple) else observation
