"""Candidate goals that change between episodes: reading them at each reset, and the prior over them."""

import copy
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeGuard

import gymnasium as gym
import numpy as np

from sips_gym.agents.goals import Prior, draws_from, prior_weights
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.arrays import Floats, labels_of
from sips_gym.planning.tabular import TabularWorld
from sips_gym.planning.world import World
from sips_gym.warning import WarnOnce, warn
from sips_gym.wrappers.adapters.base import Adapter, DelegatingAdapter
from sips_gym.wrappers.adapters.policies.replicas import keep_histories
from sips_gym.wrappers.adapters.taps import levels_of

_MAY_CHANGE = ("goals", "world", "obstacles")


def functions_among(arguments: Mapping[str, Any]) -> dict[str, Callable[[Any], Any]]:
    """Return those of the wrapper's arguments that are to be called after each reset."""
    given = {name: arguments.get(name) for name in _MAY_CHANGE}
    return {name: f for name, f in given.items() if callable(f) and not isinstance(f, World | type)}


class PerEpisodeAdapter(DelegatingAdapter):
    """Calls arguments that are functions after each reset, and matches a new adapter if they have changed.

    Args:
        env: The env, with its wrappers.
        arguments: The wrapper's `goals` and options.
        adapt: Returns the adapter of an env for such arguments, once none of them is a function.
        max_goals: The length of the posterior. By default it is that of the first episode.

    Attributes:
        goals: Those of the current episode, as the user gave them.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        arguments: Mapping[str, Any],
        adapt: Callable[..., Adapter],
        max_goals: int | None,
    ) -> None:
        if max_goals is not None:
            check_integer("max_goals", max_goals, 1)
        self._env, self._arguments, self._adapt = env, arguments, adapt
        self._functions = functions_among(arguments)
        self.goals = arguments["goals"]
        self._last: dict[str, Any] | None = None
        self._may_grow = max_goals is None
        self._length = max_goals or 0
        self.delegate_to(_Placeholder())
        for level in levels_of(env):  # The adapter that reads one of them is made only after a reset.
            level.tapped()
        if "policy" in arguments:
            keep_histories(env)

    @property
    def description_length(self) -> int:
        return (self.inner if self._last is not None else self._sample_adapter()).description_length

    @property
    def max_goals(self) -> int:  # type: ignore[override]
        if not self._length:
            self._fit_length(self._sample_adapter())
        return self._length

    def begin(self, observation: Any) -> None:
        values = self._read(self._env)
        self.goals = values.get("goals", self.goals)
        if self._last is None or not _same(values, self._last):
            self.inner = self._adapt_to(values)
            self._last = _snapshot(values)
        super().begin(observation)
        if self._may_grow:
            self._fit_length(self.inner)

    def _read(self, env: gym.Env[Any, Any]) -> dict[str, Any]:
        values = {}
        for name, function in self._functions.items():
            value = function(env.unwrapped)
            if name != "obstacles" and (value is None or isinstance(value, bool | np.bool_)):
                raise SipsGymError(
                    f"a function given as {name}= is called with the env after each reset, and must return "
                    f"the {name} of that episode, but gave {value!r}. A predicate goes in a list"
                )
            values[name] = list(value) if hasattr(value, "__next__") else value
        return values

    def _fit_length(self, inner: Adapter) -> None:
        needed = inner.max_goals or len(inner.goal_names)
        if 0 < self._length < needed:
            warn(
                f"this episode has {needed} candidate goals, so the posterior grows from {self._length} "
                "entries. Vector envs and policies need one length: pass max_goals=, the most there can be"
            )
        self._length = max(self._length, needed)

    def _sample_adapter(self) -> Adapter:
        """Return the adapter of a sample episode, for callers that need a length before the first reset."""
        with suppress(Exception):  # The functions may need an episode.
            return self._adapt_to(self._read(self._env))
        try:
            spare = copy.deepcopy(self._env.unwrapped)  # A reset of the env itself would use up random draws.
            spare.reset(seed=0)
            values = self._read(spare)
        except Exception as error:
            raise SipsGymError(
                f"the goals of {self._env.unwrapped} are not known before its first reset ({error!r}): "
                "reset the wrapped env once before this"
            ) from error
        return self._adapt_to(values)

    def _adapt_to(self, values: Mapping[str, Any]) -> Adapter:
        return self._adapt(self._env, **{**self._arguments, **values})


class EpisodePrior:
    """Gives the prior over each episode's candidates. A sampling function is sampled only at construction.

    Weights by index suit candidates that are always as many. If the adapter picks the candidates itself, or
    their number changes, weights must go by name, and are renormalised over each episode's candidates.
    """

    def __init__(self, prior: Prior, adapter: Adapter, seed: int) -> None:
        is_per_episode = isinstance(adapter, PerEpisodeAdapter)
        is_fixed = not is_per_episode and adapter.max_goals is None
        if is_fixed and not adapter.goal_names:
            raise SipsGymError(f"{type(adapter.world).__name__} has no goal_names: nothing to infer")
        if callable(prior) and is_fixed:
            prior = prior_weights(prior, adapter.goal_names, seed)
        elif callable(prior):
            prior = Counter[Any](draws_from(prior, seed))
        elif not is_fixed and _is_by_name(weights := _as_dict(prior)):
            prior = weights
        self._prior = copy.deepcopy(prior)  # The user's own array may change later.
        self._count: int | None = None
        self._by_name: dict[str, float] | None = None
        self._has_one_length = is_fixed or (prior is not None and not _is_by_name(prior))
        if _is_by_name(prior) and not is_fixed:
            self._by_name = dict(zip(prior, prior_weights(prior, list(prior)).tolist(), strict=True))
        elif self._has_one_length and not (is_fixed or is_per_episode):
            raise SipsGymError(
                "this env's candidate goals change by episode, so a prior must go by name: pass a dict of "
                "weights or a function that samples a name, or fix the candidates with goals="
            )
        self._warn = WarnOnce()

    def over(self, names: Sequence[str]) -> Floats:
        """Return the prior over an episode's candidates. It is uniform if it names none of them."""
        self._count = self._count or len(names)
        if self._has_one_length and len(names) != self._count:
            raise SipsGymError(
                f"this episode has {len(names)} candidate goals, but the first had {self._count}. Give "
                "goals or a world that change in number as a function of the env, with a prior by name. "
                "An adapter whose goals change must set max_goals"
            )
        if self._by_name is None:
            return prior_weights(self._prior, names)
        weights = [self._by_name.get(name, 0.0) for name in names]
        if not any(weights):
            self._warn(
                f"the prior gives no weight to any of this episode's goals, such as {names[0]!r}, "
                "so it is uniform in such episodes"
            )
        return prior_weights(weights if any(weights) else None, names)


def _as_dict(prior: Any) -> Any:
    """Return a labelled Series as a dict, and any other prior as it is."""
    return prior if labels_of(prior) is None else prior.to_dict()


def _is_by_name(prior: Prior) -> TypeGuard[Mapping[str, float]]:
    return isinstance(prior, Mapping) and bool(prior) and all(isinstance(name, str) for name in prior)


class _Placeholder(Adapter):
    """Stands in until the first reset, with no states and no goals."""

    def __init__(self) -> None:
        self.world = TabularWorld((), {}, {})

    def state(self, observation: Any) -> Any:
        raise SipsGymError("this env has no candidate goals until an episode begins: call reset first")


def _snapshot(value: Any) -> Any:
    """Copy the containers in a value, since an env may go on to change its own in place."""
    if isinstance(value, Mapping):
        return {key: _snapshot(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_snapshot(item) for item in value]
    return value.copy() if isinstance(value, np.ndarray | set) else value


def _same(value: Any, snapshot: Any) -> bool:
    """Tell whether a value surely equals its snapshot. A predicate may read the env, so it never does."""
    if isinstance(value, Mapping) and isinstance(snapshot, Mapping):
        return list(value) == list(snapshot) and _same(list(value.values()), list(snapshot.values()))
    if isinstance(value, list | tuple) and isinstance(snapshot, Sequence):
        return len(value) == len(snapshot) and all(map(_same, value, snapshot))
    if isinstance(value, np.ndarray | np.generic):
        return np.array_equal(value, snapshot)
    if isinstance(value, World | None):
        return value is snapshot
    return isinstance(value, str | int | float | set | frozenset | range) and bool(
        type(value) is type(snapshot) and value == snapshot
    )
