"""Finds out what an env's actions do by stepping copies of it, for each state when it is first asked."""

import copy
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Set
from typing import Any, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import Transition
from sips_gym.wrappers.adapters.copies import detached, own_global_randomness, watching_global_randomness
from sips_gym.wrappers.adapters.layers import discrete_actions
from sips_gym.wrappers.adapters.snapshots import Snapshots

SAMPLES = 64  # of a step that draws on chance
_ENTRY_BYTES = 1000  # a state itself, its transitions and their places in the tables
_ATOMS = (int, str, bytes, frozenset)

StateOf: TypeAlias = Callable[[Any, Any], Any]


class Sight(NamedTuple):
    """An env in some state, with its observation and what `state=` gives there."""

    env: gym.Env[Any, Any]
    observation: Any
    key: Any


class Ending(NamedTuple):
    """Whether a step ended the episode, and whether it did so with no reward.

    An agent that is rewarded has reached the env's own goal. That must be no dead end in the model, or else
    the model would give the goal away.
    """

    has_ended: bool = False
    has_failed: bool = False

    @staticmethod
    def of(reward: Any, terminated: Any) -> "Ending":
        """Return the ending of a step that gave these."""
        return Ending(True, float(reward) <= 0) if terminated else _NO_ENDING


_NO_ENDING = Ending()
_Outcome: TypeAlias = tuple[Sight, Ending]


def frozen(value: Any) -> Hashable:
    """Return an observation, or what `state=` gave, as a state.

    >>> frozen({"at": np.array([1, 2]), "has key": np.bool_(True), "seen": {3}})
    ((1, 2), True, frozenset({3}))
    """
    if isinstance(value, _ATOMS):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return tuple(value.ravel().tolist()) if value.ndim else value.item()
    if isinstance(value, list | tuple):
        return tuple(map(frozen, value))
    if isinstance(value, Mapping):
        return tuple(frozen(value[key]) for key in sorted(value))
    if isinstance(value, Set):
        return frozenset(map(frozen, value))
    if not isinstance(value, Hashable):
        raise SipsGymError(
            f"a state must be made of numbers, strings, arrays, tuples and sets, not {value!r:.60}"
        )
    return value


class Chart:
    """The states that have been come upon, and the steps from those that were asked about. It has no goals.

    Attributes:
        env: The real env, with its wrappers. It is never stepped.
        endings: Each state, with the ending of the step by which it was first come upon.
        nbytes: Roughly the memory taken.
    """

    def __init__(self, env: gym.Env[Any, Any], state_of: StateOf) -> None:
        self.env, self._state_of, self._actions = env, state_of, discrete_actions(env)
        self.endings: dict[Hashable, Ending] = {}
        self.nbytes = 0
        self._sights: dict[Hashable, bytes] = {}
        self._steps: dict[Hashable, list[Transition]] = {}
        self._rng = np.random.default_rng(0)
        self._fresh_luck = self._rng.bit_generator.state
        self._snapshots = Snapshots(self._rng)

    def enter(self, env: gym.Env[Any, Any], observation: Any) -> Hashable:
        """Return the state that the env or a copy of it is in, adding it if it is new."""
        state = frozen(key := self._state_of(env.unwrapped, observation))
        if state not in self.endings:
            self._add(state, Sight(detached(env, self._rng), *copy.deepcopy((observation, key))), _NO_ENDING)
        return state

    def sight(self, state: Hashable) -> Sight:
        """Return a new copy of the env in a state."""
        return Sight(*self._snapshots.open(self._sights[state]))

    def size_of(self, state: Hashable) -> int:
        """Return roughly the bytes that a state takes."""
        return len(self._sights[state]) + _ENTRY_BYTES

    def steps(self, state: Hashable) -> list[Transition]:
        """Return the outcomes of the actions that can change a state."""
        self.expand([state])
        return self._steps[state]

    def expand(self, states: Iterable[Hashable]) -> None:
        """Find the steps from several states. Minding the global generators costs less if done for many."""
        if not (new := [state for state in states if state not in self._steps]):
            return
        with watching_global_randomness() as was_drawn_on:
            found = {state: self._outcomes(state, always_sample=False) for state in new}
            for state in new if was_drawn_on() else ():
                with own_global_randomness():
                    found[state] = self._outcomes(state, always_sample=True)
        for state, outcomes in found.items():
            self._steps[state] = [
                step for tried in enumerate(outcomes) for step in self._tally(state, *tried)
            ]

    def _outcomes(self, state: Hashable, *, always_sample: bool) -> list[list[_Outcome]]:
        """Return what comes of each action: once, or many times if it draws on chance."""
        luck, outcomes = self._rng.bit_generator, []
        for action in self._actions:
            try:
                found = [self._step(state, action)]
                if always_sample or luck.state != self._fresh_luck:
                    found += [self._step(state, action) for _ in range(SAMPLES - 1)]
                    luck.state = self._fresh_luck  # So the chances do not depend on what was asked before.
            except Exception as error:
                luck.state = self._fresh_luck
                if self.endings[state].has_ended:  # This env forbids going on.
                    return []
                raise SipsGymError(
                    f"a copy of {self.env.unwrapped} raised {error!r} on action {action}. Copies try every "
                    "action in every state. If this env forbids that, pass world="
                ) from error
            outcomes.append(found)
        return outcomes

    def _step(self, state: Hashable, action: int) -> _Outcome:
        env = self.sight(state).env
        observation, reward, terminated, _, _ = env.step(action)
        return Sight(env, observation, self._state_of(env.unwrapped, observation)), Ending.of(
            reward, terminated
        )

    def _tally(self, state: Hashable, action: int, found: list[_Outcome]) -> list[Transition]:
        counts: Counter[Hashable] = Counter()
        for sight, ending in found:
            counts[target := frozen(sight.key)] += 1
            if target not in self.endings:
                self._add(target, sight, ending)
        if counts[state] == len(found):
            return []
        return [Transition(action, target, 1.0, count / len(found)) for target, count in counts.items()]

    def _add(self, state: Hashable, sight: Sight, ending: Ending) -> None:
        try:
            self._sights[state] = self._snapshots.take(tuple(sight))
        except Exception as error:
            raise SipsGymError(f"{self.env.unwrapped} cannot be copied ({error}): pass world=") from error
        self.endings[state] = ending
        self.nbytes += self.size_of(state)
