"""The adapter of last resort, for an env that can be copied and whose goals are given as predicates."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from cachetools import LRUCache

from sips_gym.cache import Identity, allowance, kept
from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.base import OuterAdapter
from sips_gym.wrappers.adapters.chart import Chart, Ending, Sight, StateOf, frozen
from sips_gym.wrappers.adapters.copies import detached, own_global_randomness
from sips_gym.wrappers.adapters.layers import discrete_actions
from sips_gym.wrappers.adapters.listed import named_goals
from sips_gym.wrappers.adapters.predicates import first_accepted
from sips_gym.wrappers.adapters.several import OneAgent
from sips_gym.wrappers.adapters.surveyed import EXACT, NEARBY, SurveyedWorld

_FIRST_BREADTH = 20_000  # some seconds, which are spent once
_KEPT_BYTES = 50_000_000  # for the charts of earlier layouts
_TRIAL_EPISODES, _TRIAL_STEPS = 8, 100
_NOT_STATE = {"_np_random", "_np_random_seed", "action_space", "observation_space", "spec", "render_mode"}

_Form = Callable[[Sight], tuple[Any, ...]]


class CopyAdapter(OuterAdapter):
    """Models an env by its copies. Episodes with the same layout share a chart, and if they can a world."""

    world: SurveyedWorld

    def __init__(self, env: gym.Env[Any, Any], goals: Mapping[str, Any], state: StateOf | None) -> None:
        super().__init__(env)
        self._state_of = state or _observation
        example, observation = _reset_copy(env)
        sight = Sight(example, observation, self._state_of(example.unwrapped, observation))
        forms = {name: first_accepted(name, goal, _forms(sight), sight) for name, goal in goals.items()}
        self._goals = {name: partial(_holds, goal, forms[name]) for name, goal in goals.items()}
        # Goals that change at each reset make a new adapter each time, but the env's rules stay the same.
        key = (_Trial, Identity(env), Identity(self._state_of))
        trial = kept(key, lambda: _Trial(Chart(env, self._state_of), example, observation))
        self.world = SurveyedWorld(trial.chart, self._goals, trial.start, trial.breadth)
        if not trial.is_over:
            trial.finish(self.world, example, self._state_of if state else None)
        self._incidental = trial.incidental
        self._breadth = EXACT if self.world.is_complete and len(self.world) <= EXACT else NEARBY
        self._worlds: LRUCache[bytes, SurveyedWorld] = LRUCache(_KEPT_BYTES, _size)
        self._worlds[_digest(trial.attributes, self._incidental)] = self.world

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any, *, state: StateOf | None = None) -> CopyAdapter | None:
        """Return an adapter if the goals are functions, and copies of the env can try each action."""
        starts_afresh = isinstance(env.unwrapped, gym.utils.EzPickle)
        if goals is None or not discrete_actions(env) or starts_afresh or isinstance(env, OneAgent):
            return None
        if state is not None and not callable(state):
            raise SipsGymError(f"state must be a function of (env, observation), not {state!r}")
        named = named_goals(goals)
        return CopyAdapter(env, named, state) if all(map(callable, named.values())) else None

    def begin(self, observation: Any) -> None:
        layout = _digest(_attributes(self._env), self._incidental)
        world = self._worlds.get(layout)
        # Partial surveys add to a chart without end, so one that has outgrown its room is begun afresh.
        if world is not None and (
            world.is_complete or world.chart.nbytes <= allowance(self, world.chart.nbytes)
        ):
            chart = world.chart
        else:
            chart = Chart(self._env, self._state_of)
        start = self._enter(chart, observation)
        if world is None or not world.is_complete or start not in world:
            self._worlds[layout] = world = SurveyedWorld(chart, self._goals, start, self._breadth)
        self.world = world

    def state(self, observation: Any) -> Hashable:
        state = self._enter(self.world.chart, observation)
        self.world.visit(state)
        return state

    def describe(self, state: Hashable) -> str:
        return " ".join(repr(self.world.chart.sight(state).key).split())

    def _enter(self, chart: Chart, observation: Any) -> Hashable:
        if observation is None:
            raise SipsGymError(
                "this env's state needs its observation: pass it, as in reset(goal, observation)"
            )
        return chart.enter(self._env, observation)


class _Trial:
    """What is learnt of an env before its first episode, from the episodes of a copy.

    Attributes:
        incidental: The attributes that differ between resets but leave the rules alone, such as a target.
    """

    def __init__(self, chart: Chart, env: gym.Env[Any, Any], observation: Any) -> None:
        self.chart, self.start = chart, chart.enter(env, observation)
        self.attributes = _attributes(env)
        self.incidental: set[str] = set()
        self.breadth, self.is_over = _FIRST_BREADTH, False

    @property
    def nbytes(self) -> int:
        """The memory taken, roughly."""
        return self.chart.nbytes

    def finish(self, world: SurveyedWorld, env: gym.Env[Any, Any], state_of: StateOf | None) -> None:
        """Walk through more episodes. If all keep to the first's world, what differs is incidental."""
        self.is_over = True
        if not world.is_complete:
            self.breadth = NEARBY
        if state_of is None:  # Nothing says what matters, so all of it may.
            return
        differing: set[str] = set()
        with own_global_randomness():
            for seed in range(1, _TRIAL_EPISODES + 1):
                observation, _ = env.reset(seed=seed)
                differing |= {name for name, _ in _attributes(env).items() ^ self.attributes.items()}
                if not _keeps_to(world, env, observation, state_of, np.random.default_rng(seed)):
                    return
        self.incidental = differing


def _keeps_to(
    world: SurveyedWorld,
    env: gym.Env[Any, Any],
    observation: Any,
    state_of: StateOf,
    rng: np.random.Generator,
) -> bool:
    """Tell whether a random walk starts in a world, and takes only steps that the world allows."""
    state, actions = frozen(state_of(env.unwrapped, observation)), discrete_actions(env)
    if state not in world.chart.endings:
        return False
    for action in rng.integers(len(actions), size=_TRIAL_STEPS).tolist():
        observation, reward, terminated, truncated, _ = env.step(actions[action])
        before, state = state, frozen(state_of(env.unwrapped, observation))
        if state not in (
            [step.state for step in world.chart.steps(before) if step.action == action] or [before]
        ):
            return False
        if Ending.of(reward, terminated).has_failed != world.chart.endings[state].has_failed:
            return False
        if terminated or truncated:
            break
    return True


def _reset_copy(env: gym.Env[Any, Any]) -> tuple[gym.Env[Any, Any], Any]:
    copy = detached(env, np.random.default_rng(0))
    with own_global_randomness():
        return copy, copy.reset()[0]


def _attributes(env: gym.Env[Any, Any]) -> dict[str, bytes]:
    """Return all that an env holds, since its walls may not be in its state."""
    return {name: _pickled(value) for name, value in vars(env.unwrapped).items() if name not in _NOT_STATE}


def _pickled(value: Any) -> bytes:
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        return repr(value).encode()


def _digest(attributes: Mapping[str, bytes], incidental: Iterable[str]) -> bytes:
    return hashlib.blake2b(
        b"".join(attributes[name] for name in sorted(attributes.keys() - incidental))
    ).digest()


def _size(world: SurveyedWorld) -> int:
    return min(world.chart.nbytes, _KEPT_BYTES)


def _observation(env: Any, observation: Any) -> Any:
    return observation


def _forms(sight: Sight) -> dict[str, _Form]:
    """Return what a predicate may be given, in the order to try.

    A predicate of the state such as `state == (1, 2)` would be false on a dict, in silence. One that is
    written for a dict raises on anything else, so the state is then tried first.
    """
    forms: dict[str, _Form] = {
        "the observation": _as_observation,
        "the state": _as_key,
        "the env": _as_env,
        "both": _as_both,
    }
    if isinstance(sight.observation, Mapping) and not isinstance(sight.key, Mapping):
        return {"the state": _as_key, **forms}
    return forms


def _as_observation(sight: Sight) -> tuple[Any, ...]:
    return (sight.observation,)


def _as_key(sight: Sight) -> tuple[Any, ...]:
    return (sight.key,)


def _as_env(sight: Sight) -> tuple[Any, ...]:
    return (sight.env.unwrapped,)


def _as_both(sight: Sight) -> tuple[Any, ...]:
    return sight.env.unwrapped, sight.observation


def _holds(goal: Callable[..., Any], form: _Form, sight: Sight) -> bool:
    return bool(goal(*form(sight)))
