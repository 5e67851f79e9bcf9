"""Watching one of an env's several agents, by way of any adapter for a single agent."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import gymnasium as gym
from gymnasium import spaces

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.inference.evidence import Change, Evidence
from sips_gym.wrappers.adapters.base import Adapter, DelegatingAdapter, Event
from sips_gym.wrappers.adapters.parallel import turn_keeper


def agents_of(space: gym.Space[Any] | None) -> list[Any]:
    """Return the keys of a space that may have a part for each agent, and none for any other.

    >>> agents_of(spaces.Tuple([spaces.Discrete(6)] * 2)), agents_of(spaces.Discrete(6))
    ([0, 1], [])
    """
    if isinstance(space, spaces.Dict):
        return list(space.spaces)
    return list(range(len(space))) if isinstance(space, spaces.Tuple | spaces.MultiDiscrete) else []


def check_watched(env: gym.Env[Any, Any], watch: Any) -> None:
    """Raise unless the env's actions have a part for the agent."""
    if not (agents := agents_of(env.action_space)):
        raise SipsGymError(
            f"watch= picks one agent's part of a Tuple or Dict action, but the actions of {env.unwrapped} "
            f"are {env.action_space}: leave it out"
        )
    if isinstance(watch, bool | float) or not isinstance(watch, Hashable) or watch not in agents:
        raise unknown_name("agent to watch:", watch, map(repr, agents))


def mask_in(info: Mapping[Any, Any], agent: Any) -> Any:
    """Return the "action_mask" that an env's `info` gives one of its agents, or with None its only one.

    PettingZoo has an `info` for each agent, and Gymnasium has a mask with a part for each.

    >>> mask_in({"cat": {"action_mask": [1, 0]}}, "cat"), mask_in({"action_mask": ([1, 0], [0, 1])}, 1)
    ([1, 0], [0, 1])
    """
    if agent is None:
        return info.get("action_mask")
    if isinstance(own := info.get(agent), Mapping):
        return own.get("action_mask")
    masks = info.get("action_mask")
    by_agent = dict(enumerate(masks)) if isinstance(masks, tuple) else masks
    return by_agent.get(agent) if isinstance(by_agent, Mapping) else None


class OneAgent(gym.Env[Any, Any]):
    """An env of several agents, with the spaces that one of them has. It is only to be read, not stepped.

    Attributes:
        has_own_observation: Whether the env gives each agent an observation, rather than one for all.
    """

    def __init__(self, env: gym.Env[Any, Any], watch: Any) -> None:
        check_watched(env, watch)
        self.joint, self.watch = env, watch
        actions: Any = env.action_space
        observations: Any = getattr(env, "observation_space", None)
        is_split = isinstance(observations, spaces.Tuple | spaces.Dict)
        self.has_own_observation = is_split and set(agents_of(observations)) >= set(agents_of(actions))
        self.action_space = actions[watch]
        self.observation_space = observations[watch] if self.has_own_observation else observations

    def __str__(self) -> str:
        return str(self.joint)

    @property
    def unwrapped(self) -> gym.Env[Any, Any]:
        return self.joint.unwrapped

    def beneath(self, wrapper: Any) -> "OneAgent | None":
        """Return the agent's view of the env beneath one of its wrappers, if it is an agent there too."""
        return (
            OneAgent(wrapper.env, self.watch) if self.watch in agents_of(wrapper.env.action_space) else None
        )

    def is_absent(self, observation: Any) -> bool:
        """Tell whether the env's observation leaves the agent out, as it does once the agent has left."""
        return self.has_own_observation and isinstance(observation, Mapping) and self.watch not in observation

    def own(self, observation: Any) -> Any:
        """Return the agent's part of the env's observation, or None if there is none."""
        if observation is None or self.is_absent(observation):
            return None
        return observation[self.watch] if self.has_own_observation else observation


class OneAgentAdapter(DelegatingAdapter):
    """Gives an adapter the watched agent's own action and observation. An absent agent has no state."""

    def __init__(self, env: OneAgent, inner: Adapter) -> None:
        self._env, self._turn_keeper = env, turn_keeper(env.joint)
        self._has_turn = True  # whether the next step heeds the agent's action
        self.delegate_to(inner)

    def delegate_to(self, inner: Adapter) -> None:
        super().delegate_to(inner)
        self.max_goals, self.hides_others = inner.max_goals, True

    def begin(self, observation: Any) -> None:
        self._note_turn()
        super().begin(self._env.own(observation))

    def state(self, observation: Any) -> Any:
        self._note_turn()
        return None if self._env.is_absent(observation) else self.inner.state(self._env.own(observation))

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        watch, had_turn = self._env.watch, self._has_turn
        self._note_turn()
        if self._env.is_absent(observation):
            return []
        own_action = action.get(watch) if isinstance(action, Mapping) else action[watch]
        if own_action is None or not had_turn:
            return [Change(self.state(observation))]
        return super().events(before, own_action, self._env.own(observation))

    def _note_turn(self) -> None:
        if self._turn_keeper is not None:
            self._has_turn = self._turn_keeper.agent_selection == self._env.watch
