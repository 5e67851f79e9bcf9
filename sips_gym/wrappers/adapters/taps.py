"""Reads the observations that an env gave before its wrappers changed them.

A wrapper's effect cannot be undone, and an env cannot be asked for an observation twice. So a tap is put into
the user's stack of wrappers, which passes everything on and keeps a copy. Most stacks need none.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.policies.observations import copied
from sips_gym.wrappers.adapters.layers import HiddenWrapper, autoresets_of, changes_observations, wrappers_of
from sips_gym.wrappers.adapters.multi_agent import OneAgent


class Passage(NamedTuple):
    """An observation on its way up through the wrappers.

    Attributes:
        number: How many steps have been taken since the last call of `reset`.
        is_first: Whether it begins an episode, as a step can under `Autoreset`.
        argument: The action of its step, or the keyword arguments of its reset.
    """

    number: int
    is_first: bool
    argument: Any
    observation: Any
    info: dict[str, Any]


class ObservationTap(HiddenWrapper):
    """Keeps a copy of the latest observation, since the wrapper above may change it in place.

    Attributes:
        listener: If set, it is called with each passage before the wrapper above sees it.
    """

    __slots__ = ("_autoresets", "_passage", "listener")

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self.listener: Callable[[Passage], None] | None = None
        self._passage: Passage | None = None
        self._autoresets = autoresets_of(env)

    @staticmethod
    def beneath(wrapper: Any) -> "ObservationTap":
        """Return the tap that is directly beneath a wrapper, and put one there if there is none."""
        if not isinstance(wrapper.env, ObservationTap):
            wrapper.env = ObservationTap(wrapper.env)
        return wrapper.env

    def copy_onto(self, env: gym.Env[Any, Any]) -> "ObservationTap":
        """Return a tap on another env, which has this one's latest observation and no listener."""
        tap = ObservationTap(env)
        tap._passage = self._passage
        return tap

    @property
    def latest_observation(self) -> Any:
        """It must not be changed."""
        if self._passage is None:
            raise SipsGymError(
                f"the observations of {self.unwrapped} are read beneath its wrappers, and none has passed "
                "there yet: reset the env after this"
            )
        return self._passage.observation

    def reset(self, **arguments: Any) -> Any:
        return self._passed_on(0, True, arguments, self.env.reset(**arguments))

    def step(self, action: Any) -> Any:
        number = 1 if self._passage is None else self._passage.number + 1
        is_first = bool(self._autoresets) and any(layer.autoreset for layer in self._autoresets)
        return self._passed_on(number, is_first, action, self.env.step(action))

    def _passed_on(self, number: int, is_first: bool, argument: Any, result: Any) -> Any:
        self._passage = passage = Passage(number, is_first, argument, copied(result[0]), result[-1])
        if self.listener is not None:
            self.listener(passage)
        return result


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
        return self.own(self.wrappers[0].env.latest_observation) if self.wrappers else outermost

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
