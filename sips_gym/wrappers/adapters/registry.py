"""Chooses the adapter for an env."""

import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import gymnasium as gym

from sips_gym.errors import SipsGymError, suggest
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.copying.adapter import CopyAdapter
from sips_gym.wrappers.adapters.copying.copies import CopyingError
from sips_gym.wrappers.adapters.foraging import ForagingAdapter
from sips_gym.wrappers.adapters.minigrid.adapter import MiniGridAdapter
from sips_gym.wrappers.adapters.multi_agent import OneAgent, OneAgentAdapter
from sips_gym.wrappers.adapters.old_gym import as_gymnasium
from sips_gym.wrappers.adapters.pddl.pddl_env import PDDLAdapter
from sips_gym.wrappers.adapters.pddl.pddlgym import PDDLGymAdapter
from sips_gym.wrappers.adapters.per_episode import PerEpisodeAdapter, functions_among
from sips_gym.wrappers.adapters.policies.adapter import PolicyAdapter
from sips_gym.wrappers.adapters.refusals import Attempt, refusal
from sips_gym.wrappers.adapters.spatial import SpatialAdapter
from sips_gym.wrappers.adapters.toy_text import TableAdapter
from sips_gym.wrappers.adapters.user import WorldAdapter

Matcher: TypeAlias = Callable[..., Adapter | None]
"""Given an env and the user's `goals`, returns an adapter, or None if the env is of another family.

Its keyword parameters name the wrapper's options that it takes, such as `position`. It is asked only if it
takes all that the user gave, and the user gave all that it needs. So no option is ever ignored.
"""


def _own_adapter(env: gym.Env[Any, Any], goals: Any, **options: Any) -> Adapter | None:
    """Ask the env for its own adapter. Assistance envs have one, since this layer cannot import them."""
    make = getattr(env.unwrapped, "goal_inference_adapter", None)
    return make(goals, **options) if make is not None and _takes(make, [goals], options) else None


def _per_episode(
    env: gym.Env[Any, Any], goals: Any, *, max_goals: int | None = None, **options: Any
) -> Adapter | None:
    """Match goals or a world that are a function of the env. What it returns is matched after each reset."""
    arguments = {"goals": goals, **options}
    return PerEpisodeAdapter(env, arguments, adapt, max_goals) if functions_among(arguments) else None


def _multi_agent(env: gym.Env[Any, Any], goals: Any, *, watch: Any, **options: Any) -> Adapter:
    """Match any other env of several agents, by matching the watched agent's view of it."""
    view = OneAgent(env, watch)
    return OneAgentAdapter(view, adapt(view, goals, **options))


_FAMILIES: tuple[Matcher, ...] = (
    _per_episode,
    ForagingAdapter.match,
    _multi_agent,
    WorldAdapter,
    _own_adapter,
    PolicyAdapter,
    SpatialAdapter.match,
    PDDLAdapter.match,
    PDDLGymAdapter.match,
    MiniGridAdapter.match,
    TableAdapter.match,
    CopyAdapter.match,
)
_SIGNATURES = {id(match): inspect.signature(match) for match in _FAMILIES}  # Each reset may match anew.
_MATCHERS: list[Matcher] = []  # those that users registered, the oldest first


def register_adapter(match: Matcher) -> Matcher:
    """Add an adapter for a family of envs. This also serves as a decorator.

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


def use_adapters(matchers: Iterable[Matcher]) -> None:
    """Replace all that is registered, as a worker process does with its parent's."""
    _MATCHERS[:] = matchers


def adapt(env: gym.Env[Any, Any], goals: Any = None, world: Any = None, **options: Any) -> Adapter:
    """Return the first adapter that matches, or raise. An option that is None counts as not given."""
    env = as_gymnasium(env)
    goals = list(goals) if isinstance(goals, Iterator) else goals  # Each matcher may read them.
    options = {name: value for name, value in {"world": world, **options}.items() if value is not None}
    _check_names(env, options)
    attempt = Attempt(env, goals, options)
    try:
        for match in (*reversed(_MATCHERS), *_FAMILIES):
            if _takes(match, [env, goals], options) and (adapter := match(env, goals, **options)) is not None:
                return adapter
    except CopyingError as error:
        if match is not CopyAdapter.match:
            raise
        raise refusal(attempt._replace(copying_failure=str(error)), _options_of) from error
    raise refusal(attempt, _options_of)


def option_names(*others: Matcher) -> set[str]:
    """Return the names of all the matchers' parameters, with those of some others."""
    return {name for match in (*_MATCHERS, *_FAMILIES, *others) for name in _signature(match).parameters}


def _check_names(env: gym.Env[Any, Any], options: Iterable[str]) -> None:
    """Raise for an option that no matcher has."""
    known = option_names(getattr(env.unwrapped, "goal_inference_adapter", _own_adapter))
    for name in options:
        if name not in known:
            raise SipsGymError(f"the wrapper has no argument {name!r}{suggest(name, known)}")


def _takes(function: Matcher, arguments: list[Any], options: Mapping[str, Any]) -> bool:
    try:
        _signature(function).bind(*arguments, **options)
    except TypeError:
        return False
    return True


def _options_of(function: Matcher) -> Collection[str]:
    return _signature(function).parameters


def _signature(function: Matcher) -> inspect.Signature:
    return _SIGNATURES.get(id(function)) or inspect.signature(function)
