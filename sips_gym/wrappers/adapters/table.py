"""Chooses the adapter for an env."""

from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import World
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.copying import CopyAdapter
from sips_gym.wrappers.adapters.layers import discrete_actions
from sips_gym.wrappers.adapters.minigrid.adapter import MiniGridAdapter
from sips_gym.wrappers.adapters.old_gym import as_gymnasium
from sips_gym.wrappers.adapters.pddl import PDDLAdapter
from sips_gym.wrappers.adapters.pddlgym import PDDLGymAdapter
from sips_gym.wrappers.adapters.toy_text import TableAdapter
from sips_gym.wrappers.adapters.user import WorldAdapter

Matcher: TypeAlias = Callable[[gym.Env[Any, Any], Any], Adapter | None]
"""Given an env and the user's `goals`, returns an adapter, or None if the env is of another family."""


def _own_adapter(env: gym.Env[Any, Any], goals: Any) -> Adapter | None:
    """Ask the env itself. That is how the envs of the layers beneath this one are watched."""
    make = getattr(env.unwrapped, "goal_inference_adapter", None)
    return None if make is None else make(goals)


_MATCHERS: list[Matcher] = [
    _own_adapter,
    PDDLAdapter.match,
    PDDLGymAdapter.match,
    MiniGridAdapter.match,
    TableAdapter.match,
    CopyAdapter.match,
]


def register_adapter(match: Matcher) -> Matcher:
    """Teach the wrapper a family of envs. This also serves as a decorator.

    Args:
        match: Given an env, with its wrappers, and the user's `goals`, returns an `Adapter`, or None if the
            env is of another family. It is asked before all that were registered earlier.
    """
    if not callable(match):
        raise SipsGymError(f"register_adapter takes a function of (env, goals), not {match!r}")
    _MATCHERS.insert(0, match)
    return match


def adapt(env: gym.Env[Any, Any], goals: Any = None, world: World[Any] | None = None) -> Adapter:
    """Return the adapter for the user's own world or else the first that matches, or raise."""
    env = as_gymnasium(env)
    if world is not None:
        if goals is not None:
            raise SipsGymError("pass either goals or world: a world has its own goals")
        return WorldAdapter(env, world)
    for match in _MATCHERS:
        if (adapter := match(env, goals)) is not None:
            return adapter
    remedy = "world=, an instance of a sips_gym.World subclass"
    if discrete_actions(env):
        remedy += ", or, if it has few states, goals= as functions of the observation"
    raise SipsGymError(f"there is no model of {env.unwrapped}: pass {remedy}")
