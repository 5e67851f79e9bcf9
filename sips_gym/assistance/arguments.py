"""Makes a user's env, and finds which of the user's arguments are for its wrapper."""

import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.registry import option_names
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper

EnvSource: TypeAlias = str | Callable[..., Any]
"""An env's id, or a function that takes its keyword arguments and returns the env."""


def env_and_options(
    source: EnvSource, arguments: Mapping[str, Any], reserved: Collection[str] = (), hint: str = ""
) -> tuple[Any, dict[str, Any]]:
    """Return the env, and the arguments for `GoalInferenceWrapper`.

    An argument of the wrapper goes to the env instead if the env's function or class has a parameter of that
    name, unless the name is `reserved`. `hint` ends the error if the env cannot be made.
    """
    wrappers = (_parameters(GoalInferenceWrapper) | option_names()) - {"env", "options"}
    wrappers -= _parameters(source) - set(reserved)
    env = _make(source, arguments, wrappers, hint)
    # An id or a function may pass its arguments on, to a class that is not known until the env is made.
    classes = type(getattr(env, "unwrapped", env)).__mro__
    if claimed := wrappers & arguments.keys() & _parameters(*classes) - set(reserved):
        env.close()
        wrappers -= claimed
        env = _make(source, arguments, wrappers, hint)
    return env, {name: value for name, value in arguments.items() if name in wrappers}


def _make(source: EnvSource, arguments: Mapping[str, Any], omitted: Collection[str], hint: str) -> Any:
    own = {name: value for name, value in arguments.items() if name not in omitted}
    try:
        return gym.make(source, **own) if isinstance(source, str) else source(**own)
    except (gym.error.Error, TypeError) as error:
        raise SipsGymError(f"cannot make the env {source!r:.60}: {error}{hint}") from error


def _parameters(*functions: Any) -> set[str]:
    names: set[str] = set()
    for function in functions:
        with suppress(TypeError, ValueError):  # An id has no signature, nor have some built-in classes.
            names.update(inspect.signature(function).parameters)
    return names
