"""Looks through an env's wrappers, and recognises other packages' classes without importing them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

# The wrappers of these packages pass each action on once and as it is, but for those that are listed.
_KNOWN_PACKAGES = {"gymnasium", "minigrid", "sb3_contrib", "sips_gym", "stable_baselines3"}
_RANDOMISING = {
    "gymnasium": {"StickyAction"},
    "minigrid": {"StochasticActionWrapper"},
    "stable_baselines3": {"StickyActionEnv"},
}
_REPEATING = {
    "gymnasium": {"AtariPreprocessing", "MaxAndSkipObservation", "RepeatAction"},
    "stable_baselines3": {"MaxAndSkipEnv"},
}
# Of these packages' wrappers, only these change observations with no sign of it in their class or space.
_POOLING = {"gymnasium": {"MaxAndSkipObservation"}, "stable_baselines3": {"MaxAndSkipEnv"}}
_STATEFUL = {
    "gymnasium": {"DelayObservation", "FrameStackObservation", "NormalizeObservation", "TimeAwareObservation"}
}


class ActionWrappers(NamedTuple):
    """Those of an env's wrappers that may change an action on its way to the env, the outermost first.

    Attributes:
        translating: They map actions to other actions, or to another action space.
        repeating: They take several steps of the env for one action, as a frame skip does.
        randomising: They replace some actions at random, as sticky actions do.
        unknown: They have a `step` of their own, which might do anything.
    """

    translating: tuple[Any, ...]
    repeating: tuple[Any, ...]
    randomising: tuple[Any, ...]
    unknown: tuple[Any, ...]

    @staticmethod
    def of(env: Any) -> ActionWrappers:
        """Classify an env's wrappers."""
        tests = _translates_actions, _repeats_actions, randomises_actions, _has_unknown_step
        return ActionWrappers(*(tuple(filter(test, wrappers_of(env))) for test in tests))

    @property
    def may_replace_choice(self) -> bool:
        """Whether the env may take another action than the agent chose, though both number actions alike."""
        return any(self) and not self.translating

    @property
    def are_mappings(self) -> bool:
        """Whether each translating wrapper turns one action into exactly one."""
        return all(isinstance(wrapper, gym.ActionWrapper) for wrapper in self.translating)


class HiddenWrapper(gym.Wrapper[Any, Any, Any, Any]):
    """A wrapper that we put inside a user's stack. It shows in neither the env's name nor its spec.

    The wrapper above may get and set attributes of `self.env`, so all but those in `__slots__` are passed on.
    """

    __slots__ = ()

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        vars(self).update(vars(gym.Wrapper(env)))

    def __getattr__(self, name: str) -> Any:
        if name == "env" or name.startswith("__"):  # A copy is asked for these before it has any attributes.
            raise AttributeError(name)
        return getattr(self.env, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__slots__ or name == "env":
            object.__setattr__(self, name, value)
        else:
            setattr(self.env, name, value)

    def __str__(self) -> str:
        return str(self.env)

    @property
    def spec(self) -> Any:  # type: ignore[override]
        return self.env.spec


def wrappers_of(env: Any) -> Iterator[Any]:
    """Yield the wrappers that the user has put around an env, the outermost first."""
    while isinstance(env, gym.Wrapper):
        if not isinstance(env, HiddenWrapper):
            yield env
        env = env.env


def autoresets_of(env: Any) -> list[Any]:
    """Return those of an env's wrappers whose `autoreset` says that the next step will be a reset."""
    return [wrapper for wrapper in wrappers_of(env) if isinstance(wrapper, gym.wrappers.Autoreset)]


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


def current_masks(env: gym.Env[Any, Any], info_mask: Any) -> NDArray[np.bool_] | None:
    """Return which of an env's actions are allowed now, or None if it does not say.

    sb3-contrib's convention is a method, and Gymnasium's own is `info_mask`, the "action_mask" of the latest
    `info`. For `MultiDiscrete` actions that is a tuple, whose parts are joined as sb3-contrib expects.
    """
    try:
        action_masks = env.get_wrapper_attr("action_masks")
    except AttributeError:
        masks = _fitted_mask(info_mask, env)
    else:
        masks = action_masks()
    return None if masks is None else np.array(masks, np.bool_)


def _fitted_mask(mask: Any, env: gym.Env[Any, Any]) -> Any:
    """Wrappers that change the action space pass `info` on as it is, with a mask of other actions."""
    if actions := discrete_actions(env):
        return mask if np.shape(mask) == (len(actions),) else None
    is_in_parts = isinstance(mask, tuple) and isinstance(env.action_space, gym.spaces.MultiDiscrete)
    return np.concatenate(mask, axis=None) if is_in_parts else mask


def randomises_actions(wrapper: Any) -> bool:
    """Tell whether a wrapper replaces some of the agent's actions at random."""
    return _is_among(wrapper, _RANDOMISING)


def changes_observations(wrapper: Any) -> bool:
    """Tell whether a wrapper may pass on other observations than it is given."""
    if isinstance(wrapper, gym.ObservationWrapper) or pools_observations(wrapper):
        return True
    return changes_observation_space(wrapper) or _has_unknown_step(wrapper)


def changes_observation_space(wrapper: Any) -> bool:
    """Tell whether a wrapper has another observation space than its env."""
    own, inner = (getattr(layer, "observation_space", None) for layer in (wrapper, wrapper.env))
    return own is not inner and bool(own != inner)


def pools_observations(wrapper: Any) -> bool:
    """Tell whether a wrapper skips frames, and gives the maximum of the last two."""
    return _is_among(wrapper, _POOLING)


def holds_observations(wrapper: Any) -> bool:
    """Tell whether a wrapper is a stock one whose observation depends on the steps before."""
    return _is_among(wrapper, _STATEFUL) or pools_observations(wrapper)


def adds_frames(wrapper: Any) -> bool:
    """Tell whether a wrapper puts what the env renders into observations."""
    return "AddRenderObservation" in class_names(wrapper, "gymnasium")


def runs_users_code(wrapper: Any) -> bool:
    """Tell whether a wrapper is a user's own, or calls a user's function on observations."""
    kind = type(wrapper)
    return (
        kind is gym.wrappers.TransformObservation or kind.__module__.partition(".")[0] not in _KNOWN_PACKAGES
    )


def _translates_actions(wrapper: Any) -> bool:
    is_mapping = isinstance(wrapper, gym.ActionWrapper) and not randomises_actions(wrapper)
    if is_mapping or "MoveActionWrapper" in class_names(wrapper, "minigrid"):
        return True
    return getattr(wrapper, "action_space", None) != getattr(wrapper.env, "action_space", None)


def _repeats_actions(wrapper: Any) -> bool:
    return _is_among(wrapper, _REPEATING)


def _has_unknown_step(wrapper: Any) -> bool:
    return str(getattr(wrapper.step, "__module__", None)).partition(".")[0] not in _KNOWN_PACKAGES


def _is_among(wrapper: Any, classes: dict[str, set[str]]) -> bool:
    return any(not names.isdisjoint(class_names(wrapper, package)) for package, names in classes.items())
