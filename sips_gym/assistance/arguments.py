"""Makes a user's env, and finds which of the user's arguments are for its wrapper."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from itertools import combinations
from numbers import Number
from typing import Any, TypeAlias

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.signatures import parameters_of
from sips_gym.wrappers.adapters.registry import option_names
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper

EnvSource: TypeAlias = str | Callable[..., Any]
"""An env's id, or a function that takes its keyword arguments and returns the env."""


def env_and_options(
    source: EnvSource, arguments: Mapping[str, Any], reserved: Collection[str] = (), hint: str = ""
) -> tuple[Any, dict[str, Any]]:
    """Return the env, and the arguments for `GoalInferenceWrapper`.

    The wrapper gets the `reserved` names. Its other arguments go to the env if the env accepts them, and
    otherwise to the wrapper. `hint` ends the error if the env cannot be made.
    """
    wrappers = _parameter_names(GoalInferenceWrapper) | option_names()
    own = {name: value for name, value in arguments.items() if name not in reserved}
    env, accepted = _make(source, own, [name for name in own if name in wrappers], hint)
    # An env may accept anything through **kwargs. Then the wrapper also gets what is no number or string.
    named = _parameter_names(source, *type(getattr(env, "unwrapped", env)).__mro__)
    taken = {name for name in accepted if name in named or isinstance(own[name], Number | str)}
    return env, {name: value for name, value in arguments.items() if name in wrappers - taken}


def _make(
    source: EnvSource, arguments: Mapping[str, Any], optional: Sequence[str], hint: str
) -> tuple[Any, Collection[str]]:
    """Return the env, made without the fewest optional arguments, and the names of those that it took."""
    make = partial(gym.make, source) if isinstance(source, str) else source
    for count in range(len(optional) + 1):
        for omitted in combinations(optional, count):
            given = {name: value for name, value in arguments.items() if name not in omitted}
            try:
                return make(**given), given.keys()
            except (gym.error.Error, TypeError) as error:
                failure = error
    raise SipsGymError(f"cannot make the env {source!r:.60}: {failure}{hint}") from failure


def _parameter_names(*sources: EnvSource) -> set[str]:
    return {each.name for source in sources if not isinstance(source, str) for each in parameters_of(source)}
