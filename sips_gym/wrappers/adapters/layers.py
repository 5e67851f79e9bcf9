"""Looks through an env's wrappers, and recognises other packages' classes without importing them."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym


def wrappers_of(env: Any) -> Iterator[Any]:
    """Yield an env's wrappers, the outermost first."""
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env


def class_names(value: object, package: str) -> list[str]:
    """Return the names of those of a value's classes that a package defines, the most specific first.

    >>> class_names(gym.spaces.Discrete(2), "gymnasium")
    ['Discrete', 'Space']
    """
    return [kind.__name__ for kind in type(value).__mro__ if kind.__module__.partition(".")[0] == package]


def discrete_actions(env: gym.Env[Any, Any]) -> range:
    """Return an env's actions, or none if they are not discrete."""
    space = env.action_space
    if not isinstance(space, gym.spaces.Discrete):
        return range(0)
    return range(int(space.start), int(space.start + space.n))


def garbles_actions(wrapper: Any) -> bool:
    """Tell whether a wrapper now and then replaces the agent's action by chance."""
    is_stochastic = "StochasticActionWrapper" in class_names(wrapper, "minigrid")
    return is_stochastic or isinstance(wrapper, gym.wrappers.StickyAction)


def translates_actions(wrapper: Any) -> bool:
    """Tell whether a wrapper gives actions another meaning than they have beneath it."""
    is_mapping = isinstance(wrapper, gym.ActionWrapper) and not garbles_actions(wrapper)
    return is_mapping or wrapper.action_space != wrapper.env.action_space


def repeats_actions(wrapper: Any) -> bool:
    """Tell whether a wrapper makes several steps of one."""
    return not {"RepeatAction", "MaxAndSkipObservation"}.isdisjoint(class_names(wrapper, "gymnasium"))
