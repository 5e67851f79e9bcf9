"""Makes copies of an env that are safe to step. The env itself and its randomness are left alone."""

import copy
import pickle
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import (
    adds_frames,
    class_names,
    holds_observations,
    randomises_actions,
    wrappers_of,
)
from sips_gym.wrappers.adapters.taps import ObservationTap

# These wrappers count, record or render. A copy needs none of them, and must not write to their files.
_LEFT_OUT = {
    "Autoreset",
    "GoalInferenceWrapper",
    "HumanRendering",
    "Monitor",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
    "TimeLimit",
}
_BLURRING = (gym.wrappers.GrayscaleObservation, gym.wrappers.ResizeObservation)
_NOT_STATE = {"_np_random", "_np_random_seed", "action_space", "observation_space", "spec", "render_mode"}


class CopyingError(SipsGymError):
    """An env cannot be modelled by stepping copies of it. The message says why."""


def detached(env: gym.Env[Any, Any], rng: np.random.Generator) -> gym.Env[Any, Any]:
    """Return a copy of an env that draws from `rng`, so that it cannot predict the real one's draws."""
    stack = inner = env.unwrapped
    tapped = state_wrapper(env)
    for wrapper in reversed(list(wrappers_of(env))):
        if type(wrapper).__name__ not in _LEFT_OUT and not randomises_actions(wrapper):
            is_tapped = wrapper is tapped and isinstance(wrapper.env, ObservationTap)
            stack = _onto(wrapper, wrapper.env.copy_onto(stack) if is_tapped else stack)
    memo: dict[int, Any] = {id(part): None for part in vars(inner).values() if class_names(part, "pygame")}
    memo |= {id(inner.np_random): rng, id(inner.action_space.np_random): rng}
    try:
        if pickles_only_arguments(inner):
            memo[id(inner)] = blank = object.__new__(type(inner))
            vars(blank).update(copy.deepcopy(vars(inner), memo))
        copied = copy.deepcopy(stack, memo)
    except Exception as error:
        raise CopyingError(f"{inner} cannot be copied ({error})") from error
    if copied.unwrapped.render_mode is not None and not any(
        isinstance(each, _Frames) for each in wrappers_of(copied)
    ):
        copied.unwrapped.render_mode = None
    return copied


def state_wrapper(env: gym.Env[Any, Any]) -> Any:
    """Return the innermost wrapper beneath which a state is better read, if there is one.

    Earlier steps and pictures do not belong in a state, and a blurred picture may confuse two states.
    """
    for wrapper in reversed(list(wrappers_of(env))):
        if holds_observations(wrapper) or adds_frames(wrapper) or isinstance(wrapper, (_Frames, *_BLURRING)):
            return wrapper
    return None


def attributes_of(layer: Any) -> dict[str, bytes]:
    """Return those attributes of an env or a wrapper that may be part of its state, pickled."""
    ignored = {*_NOT_STATE, "env"} if isinstance(layer, gym.Wrapper) else _NOT_STATE
    return {name: pickled(value) for name, value in vars(layer).items() if name not in ignored}


def pickled(value: Any) -> bytes:
    """Return bytes by which a value can be compared with another."""
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        return repr(value).encode()


def pickles_only_arguments(value: Any) -> bool:
    """Tell whether an object uses `EzPickle`, whose copies are made anew and so lose their state."""
    return getattr(type(value), "__getstate__", None) is gym.utils.EzPickle.__getstate__


def _onto(wrapper: Any, env: gym.Env[Any, Any]) -> Any:
    """Return a wrapper like one of the user's, around another env."""
    if adds_frames(wrapper):
        return _Frames(env, wrapper)
    twin = copy.copy(wrapper)
    twin.env = env
    return twin


class _Frames(gym.ObservationWrapper[Any, Any, Any]):
    """Stands in for `AddRenderObservation`, whose copies would go on drawing the real env."""

    def __init__(self, env: gym.Env[Any, Any], original: Any) -> None:
        super().__init__(env)
        self.observation_space, self._settings = original.observation_space, dict(original._saved_kwargs)

    def observation(self, observation: Any) -> Any:
        frame, inner = self.render(), vars(self.unwrapped)
        inner.update({name: None for name, part in inner.items() if class_names(part, "pygame")})
        if self._settings["render_only"]:
            return frame
        rest = observation if isinstance(observation, Mapping) else {self._settings["obs_key"]: observation}
        return {**rest, self._settings["render_key"]: frame}
