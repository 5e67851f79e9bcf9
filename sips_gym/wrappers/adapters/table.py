"""Chooses the adapter for an env."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.copying import CopyAdapter
from sips_gym.wrappers.adapters.layers import discrete_actions
from sips_gym.wrappers.adapters.minigrid.adapter import MiniGridAdapter
from sips_gym.wrappers.adapters.old_gym import as_gymnasium
from sips_gym.wrappers.adapters.pddl import PDDLAdapter
from sips_gym.wrappers.adapters.pddlgym import PDDLGymAdapter
from sips_gym.wrappers.adapters.toy_text import TableAdapter
from sips_gym.wrappers.adapters.user import WorldAdapter

Matcher: TypeAlias = Callable[..., Adapter | None]
"""Given an env and the user's `goals`, returns an adapter, or None if the env is of another family.

Its keyword parameters name the wrapper's options that it takes, such as `position`. It is asked only if it
takes all that the user gave, and the user gave all that it needs. So no option is ever ignored.
"""


def _own_adapter(env: gym.Env[Any, Any], goals: Any, **options: Any) -> Adapter | None:
    """Ask the env itself. That is how the envs of the layers beneath this one are watched."""
    make = getattr(env.unwrapped, "goal_inference_adapter", None)
    return make(goals, **options) if make is not None and _takes(make, [goals], options) else None


_FAMILIES: tuple[Matcher, ...] = (
    WorldAdapter.match,
    _own_adapter,
    PDDLAdapter.match,
    PDDLGymAdapter.match,
    MiniGridAdapter.match,
    TableAdapter.match,
    CopyAdapter.match,
)
_MATCHERS: list[Matcher] = []  # those that users registered, the oldest first


def register_adapter(match: Matcher) -> Matcher:
    """Teach the wrapper a family of envs. This also serves as a decorator.

    Args:
        match: Given an env, with its wrappers, and the user's `goals`, returns an `Adapter`, or None if the
            env is of another family. It is asked before all that were registered earlier. Its keyword
            parameters, if it has any, become options of the wrapper.
    """
    if not callable(match):
        raise SipsGymError(f"register_adapter takes a function of (env, goals), not {match!r}")
    _MATCHERS[:] = [*(earlier for earlier in _MATCHERS if earlier is not match), match]
    return match


def registered_adapters() -> tuple[Matcher, ...]:
    """Return what has been passed to `register_adapter`, the oldest first."""
    return tuple(_MATCHERS)


def adapt(env: gym.Env[Any, Any], goals: Any = None, world: Any = None, **options: Any) -> Adapter:
    """Return the first adapter that matches, or raise. An option that is None counts as not given."""
    env = as_gymnasium(env)
    options = {name: value for name, value in {"world": world, **options}.items() if value is not None}
    for match in (*reversed(_MATCHERS), *_FAMILIES):
        if _takes(match, [env, goals], options) and (adapter := match(env, goals, **options)) is not None:
            return adapter
    remedy = "world=, an instance of a sips_gym.World subclass"
    if discrete_actions(env):
        remedy += ", or, if it has few states, goals= as functions of the observation"
    raise SipsGymError(f"there is no model of {env.unwrapped}: pass {remedy}")


def _takes(function: Matcher, arguments: list[Any], options: Mapping[str, Any]) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **options)
    except TypeError:
        return False
    return True
