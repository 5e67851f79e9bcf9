"""Finds out what an env's actions do by stepping copies of it, for each state when it is first needed."""

import copy
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Set
from typing import Any, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.incremental import ALWAYS_LISTED, Ending
from sips_gym.planning.world import Transition
from sips_gym.wrappers.adapters.advice import advice, env_name
from sips_gym.wrappers.adapters.copying.copies import (
    detached,
    own_global_randomness,
    watching_global_randomness,
)
from sips_gym.wrappers.adapters.copying.snapshots import Snapshots
from sips_gym.wrappers.adapters.layers import discrete_actions

_SAMPLES = 64  # of a stochastic step, which gives its probabilities to within about 0.06
_ENTRY_BYTES = 1000  # a state itself, its transitions and their places in the tables
_ATOMS = (int, str, bytes, frozenset)
_NO_ENDING = Ending()

StateOf: TypeAlias = Callable[[Any, Any], Any]


class EnvCopy(NamedTuple):
    """A copy of the env in some state, with its observation and what the user's `state=` gives there."""

    env: gym.Env[Any, Any]
    observation: Any
    raw_state: Any

    @property
    def unwrapped(self) -> gym.Env[Any, Any]:
        """The copy without its wrappers."""
        return self.env.unwrapped


_Outcome: TypeAlias = tuple[EnvCopy, Ending]


def ending_of(reward: Any, terminated: Any) -> Ending:
    """Return the ending of a step that gave these."""
    return Ending(True, float(reward) <= 0) if terminated else _NO_ENDING


def as_state(value: Any) -> Hashable:
    """Return an observation, or what `state=` gave, as a hashable value.

    >>> as_state({"at": np.array([1, 2]), "has key": np.bool_(True), "seen": {3}})
    ((1, 2), True, frozenset({3}))
    """
    if isinstance(value, _ATOMS):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return tuple(value.ravel().tolist()) if value.ndim else value.item()
    if isinstance(value, list | tuple):
        return tuple(map(as_state, value))
    if isinstance(value, Mapping):
        return tuple(as_state(value[key]) for key in sorted(value))
    if isinstance(value, Set):
        return frozenset(map(as_state, value))
    if not isinstance(value, Hashable):
        raise SipsGymError(
            f"a state must be made of numbers, strings, arrays, tuples and sets, not {value!r:.60}"
        )
    return value


class TransitionCache:
    """A `Simulator` that keeps a snapshot of the env in each known state, and the transitions found so far.

    Args:
        env: The real env, with its wrappers. It is never stepped.
        state_of: Gives the part of the state that matters, from the unwrapped env and the observation.

    Attributes:
        nbytes: Roughly the memory taken.
    """

    def __init__(self, env: gym.Env[Any, Any], state_of: StateOf) -> None:
        self._env, self._state_of, self._actions = env, state_of, discrete_actions(env)
        self.endings: dict[Hashable, Ending] = {}
        self.nbytes = 0
        self._pickles: dict[Hashable, bytes] = {}
        self._steps: dict[Hashable, list[Transition]] = {}
        self._rng = np.random.default_rng(0)
        self._initial_rng_state = self._rng.bit_generator.state
        self._snapshots = Snapshots(self._rng)

    def current_state(self, env: gym.Env[Any, Any], observation: Any) -> Hashable:
        """Return the state that the env or a copy of it is in, adding it if it is new."""
        if observation is None:
            raise SipsGymError(
                "this env's state needs its observation: pass it, as in reset(goal, observation)"
            )
        state = as_state(raw_state := self._state_of(env.unwrapped, observation))
        if state not in self.endings:
            env_copy = EnvCopy(detached(env, self._rng), *copy.deepcopy((observation, raw_state)))
            self._add(state, env_copy, _NO_ENDING)
        return state

    def restore(self, state: Hashable) -> EnvCopy:
        """Return a new copy of the env in a state."""
        return EnvCopy(*self._snapshots.open(self._pickles[state]))

    def size_of(self, state: Hashable) -> int:
        return len(self._pickles[state]) + _ENTRY_BYTES

    def steps(self, state: Hashable) -> list[Transition]:
        self.expand([state])
        return self._steps[state]

    def expand(self, states: Iterable[Hashable]) -> None:
        """Find the steps from several states. The global generators are checked once for them all."""
        if not (new := [state for state in states if state not in self._steps]):
            return
        with watching_global_randomness() as were_used:
            found = {state: self._outcomes(state, always_sample=False) for state in new}
            for state in new if were_used() else ():
                with own_global_randomness():
                    found[state] = self._outcomes(state, always_sample=True)
        for state, outcomes in found.items():
            self._steps[state] = [
                step for tried in enumerate(outcomes) for step in self._transitions(state, *tried)
            ]

    def continuous_states_error(self) -> SipsGymError:
        return SipsGymError(
            f"{env_name(self._env)} has over {ALWAYS_LISTED:,} states, and they seem to be continuous, "
            f"so they cannot be found by copying it.{advice(self._env)}"
        )

    def _outcomes(self, state: Hashable, *, always_sample: bool) -> list[list[_Outcome]]:
        """Return the outcomes of each action: one, or many samples if the step drew a random number.

        The generator is put back after each action, so that samples do not depend on what was tried before.
        """
        generator, outcomes = self._rng.bit_generator, []
        for action in self._actions:
            try:
                found = [self._step(state, action)]
                if always_sample or generator.state != self._initial_rng_state:
                    found += [self._step(state, action) for _ in range(_SAMPLES - 1)]
                    generator.state = self._initial_rng_state
            except Exception as error:
                generator.state = self._initial_rng_state
                if self.endings[state].has_ended:  # This env forbids steps after its end.
                    return []
                raise SipsGymError(
                    f"a copy of {self._env.unwrapped} raised {error!r} on action {action}. Copies try every "
                    "action in every state. If this env forbids that, pass world="
                ) from error
            outcomes.append(found)
        return outcomes

    def _step(self, state: Hashable, action: int) -> _Outcome:
        env = self.restore(state).env
        observation, reward, terminated, _, _ = env.step(action)
        after = EnvCopy(env, observation, self._state_of(env.unwrapped, observation))
        return after, ending_of(reward, terminated)

    def _transitions(self, state: Hashable, action: int, found: list[_Outcome]) -> list[Transition]:
        """Turn an action's outcomes into transitions, by their frequencies, and add the new states."""
        counts: Counter[Hashable] = Counter()
        for env_copy, ending in found:
            counts[target := as_state(env_copy.raw_state)] += 1
            if target not in self.endings:
                self._add(target, env_copy, ending)
        if counts[state] == len(found):
            return []
        return [Transition(action, target, 1.0, count / len(found)) for target, count in counts.items()]

    def _add(self, state: Hashable, env_copy: EnvCopy, ending: Ending) -> None:
        try:
            self._pickles[state] = self._snapshots.take(tuple(env_copy))
        except Exception as error:
            raise SipsGymError(f"{self._env.unwrapped} cannot be copied ({error}): pass world=") from error
        self.endings[state] = ending
        self.nbytes += self.size_of(state)
