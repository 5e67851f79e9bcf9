"""The adapter of last resort, for an env that can be copied and whose goals are given as predicates."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from cachetools import LRUCache

from sips_gym.cache import Identity, kept
from sips_gym.errors import SipsGymError
from sips_gym.planning.incremental import (
    ALWAYS_LISTED,
    LOCAL_EXPANSIONS,
    MOST_STATES,
    Ending,
    IncrementalWorld,
)
from sips_gym.text import first_few
from sips_gym.wrappers.adapters.advice import env_name
from sips_gym.wrappers.adapters.base import OuterAdapter
from sips_gym.wrappers.adapters.copying.actions import JointActions, listed_actions, why_not_listed
from sips_gym.wrappers.adapters.copying.copies import CopyingError, attributes_of, detached, state_wrapper
from sips_gym.wrappers.adapters.copying.profile import EnvProfile
from sips_gym.wrappers.adapters.copying.stepper import EnvCopy, StateOf
from sips_gym.wrappers.adapters.copying.transition_cache import TransitionCache
from sips_gym.wrappers.adapters.goals import named_goals
from sips_gym.wrappers.adapters.multi_agent import OneAgent
from sips_gym.wrappers.adapters.predicates import Form, as_test
from sips_gym.wrappers.adapters.random_states import own_randomness
from sips_gym.wrappers.adapters.taps import ObservationTap

_KEPT_BYTES = 50_000_000  # for the transitions of earlier layouts

_World: TypeAlias = IncrementalWorld[TransitionCache]


class CopyAdapter(OuterAdapter):
    """Models an env by stepping copies of it.

    An episode's layout is the env's attributes at the reset, but for those that do not affect transitions.
    Episodes with one layout share their transitions, and their world too if it lists every state.

    - The env's own randomness is never touched. A step is stochastic if it draws from `np_random` or from a
      global generator. `EzPickle` does no harm.
    - A goal that raises an error on the observation is given the state, the env, or (env, observation).
    - The default state is the observation from beneath Gymnasium's wrappers that stack, delay, normalise or
      blur it, or that add the time or a picture. Goals get the observation from before a delay or a
      normaliser.
    - States are listed only if their copies fit in a fifth of the memory budget. If the search of a larger
      world is cut short before it finds a goal, the wrapper warns that steps say nothing about the goal.
    - An env that stands still or raises at its own goal would give that goal away, so moved_goals.py looks
      for the attribute that holds the goal. If there is none, the env is refused. If the env stands still at
      a candidate without terminating, the same is tried, and failing that the state is taken for a trap.
    """

    world: _World

    def __init__(
        self, env: gym.Env[Any, Any], goals: Mapping[str, Any], state: Callable[[Any, Any], Any] | None
    ) -> None:
        super().__init__(env)
        self._actions, self._state_of = listed_actions(env), _state_reader(env, state)
        spare, observation = _reset_copy(env)
        example = EnvCopy(spare, observation, self._state_of(spare, observation))
        self._goals = {
            name: as_test(name, goal, _forms(example, self._state_of), example)
            for name, goal in goals.items()
        }
        # Goals that change at each reset make a new adapter each time, but the env's rules stay the same.
        key = (EnvProfile, Identity(env), Identity(state))
        profile = kept(key, lambda: EnvProfile(TransitionCache(env, self._state_of), spare, observation))
        self.world = IncrementalWorld(profile.transitions, self._goals, profile.start, profile.unpruned)
        if not profile.is_finished:
            with own_randomness(env):
                profile.finish(self.world, spare, self._state_of if state else None)
        self._irrelevant, self._warn = profile.irrelevant, profile.warn
        self._check_endings(self.world)
        is_small = self.world.is_complete and len(self.world) <= ALWAYS_LISTED
        self._unpruned = ALWAYS_LISTED if is_small else LOCAL_EXPANSIONS
        self._worlds: LRUCache[bytes, _World] = LRUCache(_KEPT_BYTES, _size)
        self._worlds[_layout(profile.attributes, self._irrelevant)] = self.world
        self._check_reach()
        if self.world.is_complete and len(self.world) == 1:
            self._warn(
                f"no action changes the state of a copy of {env_name(env)}, so no step is evidence. Pass a "
                "state= that reads its own arguments, and that tells the env's states apart"
            )

    @staticmethod
    def match(
        env: gym.Env[Any, Any], goals: Any, *, state: Callable[[Any, Any], Any] | None = None
    ) -> CopyAdapter | None:
        """Return an adapter if the goals are functions, and copies of the env can try each action."""
        if why_not_copied(env, goals) is not None:
            return None
        if state is not None and not callable(state):
            raise SipsGymError(f"state must be a function of (env, observation), not {state!r}")
        return CopyAdapter(env, named_goals(goals), state)

    def begin(self, observation: Any) -> None:
        layout = _layout(attributes_of(self._env.unwrapped), self._irrelevant)
        world = self._worlds.get(layout)
        # Partial searches add to a cache without end, so one that is over its memory budget is replaced.
        if world is not None and (world.is_complete or not world.simulator.is_over_budget):
            transitions = world.simulator
        else:
            transitions = TransitionCache(self._env, self._state_of)
        start = transitions.current_state(self._env, observation)
        if world is None or not world.is_complete or start not in world:
            world = IncrementalWorld(transitions, self._goals, start, self._unpruned)
            self._check_endings(world)
            self._worlds[layout] = world
        self.world = world

    def state(self, observation: Any) -> Hashable:
        state = self.world.simulator.current_state(self._env, observation)
        self.world.visit(state)
        if self.world.out_of_reach:
            self._check_reach()
        return state

    def describe(self, state: Hashable) -> str:
        simulator = self.world.simulator
        is_kept = state in simulator.endings
        return " ".join(repr(simulator.restore(state).raw_state if is_kept else state).split())

    def _number_of(self, action: Any) -> int:
        if isinstance(self._actions, JointActions):
            return self._actions.number_of(action)
        return super()._number_of(action)

    def _check_reach(self) -> None:
        """Warn if the latest search was cut short before it found every goal."""
        if self.world.out_of_reach and not self._warn.has_warned:
            self._warn(
                f"{env_name(self._env)} has too many states to list by copying it, and a search of those "
                f"near the agent did not reach {first_few(self.world.out_of_reach)}. Steps say nothing "
                f"about such a goal until the agent comes near it. The limit is {MOST_STATES:,} states, or "
                "fewer if their copies outgrow SIPS_GYM_MEMORY_MB. Give the goals as points with position=, "
                "or pass a world= that has a heuristic"
            )

    def _check_endings(self, world: _World) -> None:
        """Raise if the env stands still at one candidate and not at another, which tells which is its own."""
        endings, goals = world.simulator.endings, range(len(world.goal_names))
        frozen = [state for state in world.simulator.frozen if state in world and state in endings]
        if frozen and Ending(has_ended=True, has_failed=False) in endings.values():  # The others are holes.
            frozen = [state for state in frozen if not endings[state].has_failed]
        stops = [goal for goal in goals if any(world.is_goal(state, goal) for state in frozen)]
        if stops and any(goal not in stops and world.is_found(goal) for goal in goals):
            raise CopyingError(
                f"its copies stand still once they reach {world.goal_names[stops[0]]!r}, unlike at other "
                "goals, which would give its own goal away. Keep that goal in an attribute of the env, or "
                "let the env be stepped after its end"
            )


def why_not_copied(env: gym.Env[Any, Any], goals: Any) -> str | None:
    """Return why copying cannot be tried with these goals, or None if it can."""
    if isinstance(env, OneAgent):
        return "copies cannot know what the other agents will do"
    if reason := why_not_listed(env):
        return reason
    is_predicate = goals is not None and all(map(callable, named_goals(goals).values()))
    return None if is_predicate else "it needs goals= as functions of the observation"


def _reset_copy(env: gym.Env[Any, Any]) -> tuple[gym.Env[Any, Any], Any]:
    copy = detached(env, np.random.default_rng(0))
    with own_randomness(env):
        return copy, copy.reset()[0]


def _layout(attributes: Mapping[str, bytes], irrelevant: Iterable[str]) -> bytes:
    """Return a digest of the attributes that may affect transitions."""
    names = sorted(attributes.keys() - irrelevant)
    return hashlib.blake2b(b"".join(attributes[name] for name in names)).digest()


def _size(world: _World) -> int:
    return min(world.simulator.nbytes, _KEPT_BYTES)


def _state_reader(env: gym.Env[Any, Any], state: Callable[[Any, Any], Any] | None) -> StateOf:
    """Return what gives the state of the env or of a copy: the user's function, or else the observation."""
    if state is not None:
        return partial(_users_state, state)
    if (wrapper := state_wrapper(env)) is None:
        return _observation
    ObservationTap.beneath(wrapper)
    return _inner_observation


def _users_state(state: Callable[[Any, Any], Any], env: gym.Env[Any, Any], observation: Any) -> Any:
    return state(env.unwrapped, observation)


def _observation(env: gym.Env[Any, Any], observation: Any) -> Any:
    return observation


def _inner_observation(env: gym.Env[Any, Any], observation: Any) -> Any:
    return state_wrapper(env).env.latest_observation


def _forms(example: EnvCopy, state_of: StateOf) -> list[Form]:
    """Return the arguments that a predicate may take, in the order to try.

    A predicate of the state such as `state == (1, 2)` would be silently false on a dict observation. One that
    is written for a dict raises on anything else, so the state is then tried first. So it is where
    a delay or a normaliser has left the observation's shape, but made it no function of the state.
    """
    observation, state = example.observation, example.raw_state
    is_distorted = state_of is _inner_observation and _shape(observation) == _shape(state)
    if is_distorted or (isinstance(observation, Mapping) and not isinstance(state, Mapping)):
        return ["the state", "the observation", "the env", "both"]
    return ["the observation", "the state", "the env", "both"]


def _shape(observation: Any) -> Any:
    if isinstance(observation, Mapping):
        return {key: _shape(part) for key, part in observation.items()}
    return list(map(_shape, observation)) if isinstance(observation, tuple) else np.shape(observation)
