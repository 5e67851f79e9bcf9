"""Looks through an env's wrappers, and recognises other packages' classes without importing them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium as gym

# The wrappers of these packages pass each action on once and as it is, but for those that are listed.
_KNOWN_PACKAGES = {"gymnasium", "minigrid", "sb3_contrib", "sips_gym", "stable_baselines3"}
_GARBLING = {
    "gymnasium": {"StickyAction"},
    "minigrid": {"StochasticActionWrapper"},
    "stable_baselines3": {"StickyActionEnv"},
}
_REPEATING = {
    "gymnasium": {"AtariPreprocessing", "MaxAndSkipObservation", "RepeatAction"},
    "stable_baselines3": {"MaxAndSkipEnv"},
}


class ActionWrappers(NamedTuple):
    """Those of an env's wrappers that may come between an action and the env, the outermost first.

    Attributes:
        translating: They give actions another meaning.
        repeating: They make several steps of one.
        garbling: They now and then replace an action by chance.
        unknown: They have a `step` of their own, which might do anything.
    """

    translating: tuple[Any, ...]
    repeating: tuple[Any, ...]
    garbling: tuple[Any, ...]
    unknown: tuple[Any, ...]

    @staticmethod
    def of(env: Any) -> ActionWrappers:
        """Sort an env's wrappers."""
        tests = translates_actions, repeats_actions, garbles_actions, _has_unknown_step
        return ActionWrappers(*(tuple(filter(test, wrappers_of(env))) for test in tests))

    @property
    def may_replace_choice(self) -> bool:
        """Whether the env's actions are the agent's, but its last one need not be what the agent chose."""
        return any(self) and not self.translating

    @property
    def are_mappings(self) -> bool:
        """Whether each translation turns one action into one other."""
        return all(isinstance(wrapper, gym.ActionWrapper) for wrapper in self.translating)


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
    space: Any = env.action_space
    if not isinstance(space, gym.spaces.Discrete) and "Discrete" not in class_names(space, "gym"):
        return range(0)
    start = int(getattr(space, "start", 0))
    return range(start, start + int(space.n))


def garbles_actions(wrapper: Any) -> bool:
    """Tell whether a wrapper now and then replaces the agent's action by chance."""
    return _is_among(wrapper, _GARBLING)


def translates_actions(wrapper: Any) -> bool:
    """Tell whether a wrapper gives actions another meaning than they have beneath it."""
    is_mapping = isinstance(wrapper, gym.ActionWrapper) and not garbles_actions(wrapper)
    if is_mapping or "MoveActionWrapper" in class_names(wrapper, "minigrid"):
        return True
    return getattr(wrapper, "action_space", None) != getattr(wrapper.env, "action_space", None)


def repeats_actions(wrapper: Any) -> bool:
    """Tell whether a wrapper makes several steps of one."""
    return _is_among(wrapper, _REPEATING)


def _has_unknown_step(wrapper: Any) -> bool:
    return str(getattr(wrapper.step, "__module__", None)).partition(".")[0] not in _KNOWN_PACKAGES


def _is_among(wrapper: Any, classes: dict[str, set[str]]) -> bool:
    return any(not names.isdisjoint(class_names(wrapper, package)) for package, names in classes.items())
