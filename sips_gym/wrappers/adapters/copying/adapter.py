"""The adapter of last resort, for an env that can be copied and whose goals are given as predicates."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from cachetools import LRUCache

from sips_gym.cache import Identity, allowance, kept
from sips_gym.errors import SipsGymError
from sips_gym.planning.incremental import ALWAYS_LISTED, LOCAL_EXPANSIONS, IncrementalWorld
from sips_gym.wrappers.adapters.base import OuterAdapter
from sips_gym.wrappers.adapters.copying.copies import detached, own_global_randomness
from sips_gym.wrappers.adapters.copying.transition_cache import (
    EnvCopy,
    StateOf,
    TransitionCache,
    as_state,
    ending_of,
)
from sips_gym.wrappers.adapters.goals import named_goals
from sips_gym.wrappers.adapters.layers import discrete_actions
from sips_gym.wrappers.adapters.multi_agent import OneAgent
from sips_gym.wrappers.adapters.predicates import Form, as_test

_FIRST_EXPANSIONS = 20_000  # before the first search prunes: some seconds, which are spent once
_KEPT_BYTES = 50_000_000  # for the transitions of earlier layouts
_TRIAL_EPISODES, _TRIAL_STEPS = 8, 100  # enough to meet other layouts, and cheap beside the first search
_NOT_STATE = {"_np_random", "_np_random_seed", "action_space", "observation_space", "spec", "render_mode"}

_World: TypeAlias = IncrementalWorld[TransitionCache]


class CopyAdapter(OuterAdapter):
    """Models an env by stepping copies of it.

    An episode's layout is the env's attributes at the reset, but for those that do not affect transitions.
    Episodes with one layout share their transitions, and their world too if it lists every state.
    """

    world: _World

    def __init__(self, env: gym.Env[Any, Any], goals: Mapping[str, Any], state: StateOf | None) -> None:
        super().__init__(env)
        self._state_of = state or _observation
        spare, observation = _reset_copy(env)
        example = EnvCopy(spare, observation, self._state_of(spare.unwrapped, observation))
        self._goals = {name: as_test(name, goal, _forms(example), example) for name, goal in goals.items()}
        # Goals that change at each reset make a new adapter each time, but the env's rules stay the same.
        key = (_EnvProfile, Identity(env), Identity(self._state_of))
        profile = kept(key, lambda: _EnvProfile(TransitionCache(env, self._state_of), spare, observation))
        self.world = IncrementalWorld(profile.transitions, self._goals, profile.start, profile.unpruned)
        if not profile.is_finished:
            profile.finish(self.world, spare, self._state_of if state else None)
        self._irrelevant = profile.irrelevant
        is_small = self.world.is_complete and len(self.world) <= ALWAYS_LISTED
        self._unpruned = ALWAYS_LISTED if is_small else LOCAL_EXPANSIONS
        self._worlds: LRUCache[bytes, _World] = LRUCache(_KEPT_BYTES, _size)
        self._worlds[_layout(profile.attributes, self._irrelevant)] = self.world

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any, *, state: StateOf | None = None) -> CopyAdapter | None:
        """Return an adapter if the goals are functions, and copies of the env can try each action."""
        copies_lose_state = isinstance(env.unwrapped, gym.utils.EzPickle)
        if goals is None or not discrete_actions(env) or copies_lose_state or isinstance(env, OneAgent):
            return None
        if state is not None and not callable(state):
            raise SipsGymError(f"state must be a function of (env, observation), not {state!r}")
        named = named_goals(goals)
        return CopyAdapter(env, named, state) if all(map(callable, named.values())) else None

    def begin(self, observation: Any) -> None:
        layout = _layout(_attributes(self._env), self._irrelevant)
        world = self._worlds.get(layout)
        # Partial searches add to a cache without end, so one that is over its memory budget is replaced.
        if world is not None and (
            world.is_complete or world.simulator.nbytes <= allowance(self, world.simulator.nbytes)
        ):
            transitions = world.simulator
        else:
            transitions = TransitionCache(self._env, self._state_of)
        start = transitions.current_state(self._env, observation)
        if world is None or not world.is_complete or start not in world:
            self._worlds[layout] = world = IncrementalWorld(transitions, self._goals, start, self._unpruned)
        self.world = world

    def state(self, observation: Any) -> Hashable:
        state = self.world.simulator.current_state(self._env, observation)
        self.world.visit(state)
        return state

    def describe(self, state: Hashable) -> str:
        return " ".join(repr(self.world.simulator.restore(state).raw_state).split())


class _EnvProfile:
    """What is learnt of an env before its first episode, from trial episodes of a copy.

    Attributes:
        irrelevant: The attributes that differ between resets but do not affect transitions, such as a target.
        unpruned: How many states a search from `start` should expand before it prunes.
    """

    def __init__(self, transitions: TransitionCache, env: gym.Env[Any, Any], observation: Any) -> None:
        self.transitions, self.start = transitions, transitions.current_state(env, observation)
        self.attributes = _attributes(env)
        self.irrelevant: set[str] = set()
        self.unpruned, self.is_finished = _FIRST_EXPANSIONS, False

    @property
    def nbytes(self) -> int:
        """Roughly the memory taken."""
        return self.transitions.nbytes

    def finish(self, world: _World, env: gym.Env[Any, Any], state_of: StateOf | None) -> None:
        """Play more episodes. If the first one's transitions fit them all, what differs is irrelevant."""
        self.is_finished = True
        if not world.is_complete:
            self.unpruned = LOCAL_EXPANSIONS
        if state_of is None:  # Nothing says what matters, so all of it may.
            return
        differing: set[str] = set()
        with own_global_randomness():
            for seed in range(1, _TRIAL_EPISODES + 1):
                observation, _ = env.reset(seed=seed)
                differing |= {name for name, _ in _attributes(env).items() ^ self.attributes.items()}
                if not self._fits_random_walk(env, observation, state_of, seed):
                    return
        self.irrelevant = differing

    def _fits_random_walk(
        self, env: gym.Env[Any, Any], observation: Any, state_of: StateOf, seed: int
    ) -> bool:
        """Tell whether a random walk starts in a known state, and takes only steps that the cache allows."""
        state, actions = as_state(state_of(env.unwrapped, observation)), discrete_actions(env)
        if state not in self.transitions.endings:
            return False
        for action in np.random.default_rng(seed).integers(len(actions), size=_TRIAL_STEPS).tolist():
            observation, reward, terminated, truncated, _ = env.step(actions[action])
            before, state = state, as_state(state_of(env.unwrapped, observation))
            outcomes = [step.state for step in self.transitions.steps(before) if step.action == action]
            if state not in (outcomes or [before]):
                return False
            if ending_of(reward, terminated).has_failed != self.transitions.endings[state].has_failed:
                return False
            if terminated or truncated:
                break
        return True


def _reset_copy(env: gym.Env[Any, Any]) -> tuple[gym.Env[Any, Any], Any]:
    copy = detached(env, np.random.default_rng(0))
    with own_global_randomness():
        return copy, copy.reset()[0]


def _attributes(env: gym.Env[Any, Any]) -> dict[str, bytes]:
    """Return all of an env's attributes, pickled, since its walls may not be in its state."""
    return {name: _pickled(value) for name, value in vars(env.unwrapped).items() if name not in _NOT_STATE}


def _pickled(value: Any) -> bytes:
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError):
        return repr(value).encode()


def _layout(attributes: Mapping[str, bytes], irrelevant: Iterable[str]) -> bytes:
    """Return a digest of the attributes that may affect transitions."""
    names = sorted(attributes.keys() - irrelevant)
    return hashlib.blake2b(b"".join(attributes[name] for name in names)).digest()


def _size(world: _World) -> int:
    return min(world.simulator.nbytes, _KEPT_BYTES)


def _observation(env: Any, observation: Any) -> Any:
    return observation


def _forms(example: EnvCopy) -> list[Form]:
    """Return the arguments that a predicate may take, in the order to try.

    A predicate of the state such as `state == (1, 2)` would be silently false on a dict observation. One that
    is written for a dict raises on anything else, so the state is then tried first.
    """
    if isinstance(example.observation, Mapping) and not isinstance(example.raw_state, Mapping):
        return ["the state", "the observation", "the env", "both"]
    return ["the observation", "the state", "the env", "both"]
