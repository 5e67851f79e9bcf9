"""Chooses the adapter for an env."""

from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import World
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.pddl import PDDLAdapter
from sips_gym.wrappers.adapters.user import WorldAdapter

Matcher: TypeAlias = Callable[[gym.Env[Any, Any], Any], Adapter | None]
"""Given an env and the user's `goals`, returns an adapter, or None if the env is of another family."""

_MATCHERS: list[Matcher] = [PDDLAdapter.match]


def adapt(env: gym.Env[Any, Any], goals: Any = None, world: World[Any] | None = None) -> Adapter:
    """Return the adapter for the user's own world or else the first that matches, or raise."""
    if world is not None:
        if goals is not None:
            raise SipsGymError("pass either goals or world: a world has its own goals")
        return WorldAdapter(env, world)
    for match in _MATCHERS:
        if (adapter := match(env, goals)) is not None:
            return adapter
    raise SipsGymError(f"there is no model of {env}: pass world=, an instance of a sips_gym.World subclass")
