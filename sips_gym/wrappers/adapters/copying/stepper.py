"""Steps copies of an env, and says what came of it."""

from collections.abc import Callable, Hashable, Mapping, Set
from typing import Any, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.incremental import Ending
from sips_gym.wrappers.adapters.copying.actions import listed_actions
from sips_gym.wrappers.adapters.copying.copies import CopyingError
from sips_gym.wrappers.adapters.copying.snapshots import Snapshots

SAMPLES = 64
"""The samples of a stochastic step, which give its probabilities to within about 0.06."""

_ATOMS = (int, str, bytes, frozenset)
_NO_ENDING = Ending()

StateOf: TypeAlias = Callable[[Any, Any], Any]
"""Given an env with its wrappers and its observation, returns the part of its state that matters."""


class EnvCopy(NamedTuple):
    """A copy of the env in some state, with its observation and what the user's `state=` gives there."""

    env: gym.Env[Any, Any]
    observation: Any
    raw_state: Any

    @property
    def unwrapped(self) -> gym.Env[Any, Any]:
        """The copy without its wrappers."""
        return self.env.unwrapped


Outcome: TypeAlias = tuple[EnvCopy, Ending]


def ending_of(reward: Any, terminated: Any) -> Ending:
    """Return the ending of a step that gave these. The reward may be a vector, as in MO-Gymnasium."""
    return Ending(True, not np.any(np.asarray(reward) > 0)) if terminated else _NO_ENDING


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


def leads_on(outcomes: list[list[Outcome]], state: Hashable) -> bool:
    """Tell whether any outcome of any action leaves a state."""
    return any(as_state(after.raw_state) != state for found in outcomes for after, _ in found)


class Stepper:
    """Takes snapshots of an env's copies, and tries actions from them. All copies draw from one generator.

    Args:
        env: The real env, with its wrappers. It is never stepped.
        state_of: Gives the part of the state that matters.
    """

    def __init__(self, env: gym.Env[Any, Any], state_of: StateOf) -> None:
        self.env, self.state_of, self.actions = env, state_of, listed_actions(env)
        self.rng = np.random.default_rng(0)
        self._initial_rng_state = self.rng.bit_generator.state
        self._snapshots = Snapshots(self.rng)

    @property
    def has_drawn(self) -> bool:
        """Whether a copy has drawn a random number since the last `rewind`."""
        return bool(self.rng.bit_generator.state != self._initial_rng_state)

    def rewind(self) -> None:
        """Put the generator back, so that samples do not depend on what was tried before."""
        self.rng.bit_generator.state = self._initial_rng_state

    def take(self, env_copy: EnvCopy) -> bytes:
        """Return a snapshot of a copy that will not be stepped again."""
        try:
            return self._snapshots.take(tuple(env_copy))
        except Exception as error:
            raise CopyingError(f"{self.env.unwrapped} cannot be copied ({error})") from error

    def open(self, snapshot: bytes) -> EnvCopy:
        """Return a new copy from a snapshot."""
        return EnvCopy(*self._snapshots.open(snapshot))

    def step(self, env: gym.Env[Any, Any], number: int) -> Outcome:
        """Step a copy by one of `actions`."""
        observation, reward, terminated, _, _ = env.step(self.actions[number])
        return EnvCopy(env, observation, self.state_of(env, observation)), ending_of(reward, terminated)

    def outcomes(self, snapshot: bytes, *, always_sample: bool) -> list[list[Outcome]]:
        """Return the outcomes of each action: one, or many samples if the step drew a random number."""
        outcomes = []
        for number in range(len(self.actions)):
            try:
                found = [self.step(self.open(snapshot).env, number)]
                if always_sample or self.has_drawn:
                    found += [self.step(self.open(snapshot).env, number) for _ in range(SAMPLES - 1)]
                    self.rewind()
            except Exception as error:
                self.rewind()
                raise CopyingError(
                    f"a copy of {self.env.unwrapped} raised {error!r} on action {self.actions[number]}, "
                    "and copies try every action in every state"
                ) from error
            outcomes.append(found)
        return outcomes
