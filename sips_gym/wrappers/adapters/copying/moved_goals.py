"""Finds out how an env goes on from its own goal, by moving the goal out of the way.

Many envs stand still, or raise, at their own goal. A model in which the true goal's state has no way out,
unlike the other candidates' states, would give that goal away. So a copy takes the last step again, with
another value in the attribute that holds the goal. The step then ends nothing, and the copy can go on.
"""

import copy
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from sips_gym.wrappers.adapters.copying.copies import attributes_of, detached, pickled
from sips_gym.wrappers.adapters.copying.stepper import SAMPLES, EnvCopy, Stepper, as_state, leads_on
from sips_gym.wrappers.adapters.layers import runs_users_code, wrappers_of
from sips_gym.wrappers.adapters.random_states import own_randomness

_FAR = 1_000_000  # Added to a goal's coordinates, this puts it outside any world that can be listed.
_OTHER_EPISODES = 8  # in which to look for another goal. With two goals, all have the same once in 256.
_MOST_FAILURES = 16  # An env with more endings that cannot be moved has them in its map, and tries are slow.


class GoalMover:
    """Finds the twin of a copy that has ended: one in the same state whose goal is elsewhere.

    Args:
        stepper: What steps the copies.
        known: States that all have the env's own goal. What they have in common may differ in a twin.
    """

    def __init__(self, stepper: Stepper, known: Sequence[Hashable]) -> None:
        self._stepper, self._known = stepper, known
        self._working: list[_Substitution] = []  # the latest that moved the goal, if any has
        self._failures = 0

    def twin(self, before: bytes, action: int, ended: EnvCopy) -> EnvCopy | None:
        """Return the twin of a copy that an action led to from a snapshot, or None if none is found."""
        changes: Iterable[_Substitution] = self._working
        if self._failures < _MOST_FAILURES:
            fresh = _substitutions(self._stepper.open(before).env, ended.env, self._other_episodes())
            changes = itertools.chain(changes, fresh)
        for change in changes:
            with suppress(Exception):  # Most changes are nonsense to the env.
                twin = self._arrival(before, change, action, as_state(ended.raw_state))
                if twin is not None and self._goes_on(twin):
                    self._working = [change]
                    return twin
        self._failures += 1
        return None

    def _arrival(
        self, before: bytes, change: "_Substitution", action: int, state: Hashable
    ) -> EnvCopy | None:
        """Take a step again after a change, as often as chance requires in order to have the same outcome."""
        stepper = self._stepper
        try:
            for _ in range(SAMPLES):
                change.apply_to(env := stepper.open(before).env)
                after, ending = stepper.step(env, action)
                if _is_twin(as_state(after.raw_state), state, self._known):
                    return None if ending.has_ended else after
                if not stepper.has_drawn:
                    break
        finally:
            stepper.rewind()
        return None

    def _goes_on(self, twin: EnvCopy) -> bool:
        outcomes = self._stepper.outcomes(self._stepper.take(twin), always_sample=False)
        return leads_on(outcomes, as_state(twin.raw_state))

    def _other_episodes(self) -> Iterator[gym.Env[Any, Any]]:
        for seed in range(_OTHER_EPISODES):
            env = detached(self._stepper.env, np.random.default_rng(seed))
            try:
                with own_randomness(self._stepper.env, seed):
                    env.reset(seed=seed)
            except Exception:  # A reset may need options.
                return
            yield env


class _Substitution(NamedTuple):
    """Another value for an attribute of an env, or of one of the user's own wrappers around it."""

    layer: int
    name: str
    value: Any

    def apply_to(self, env: gym.Env[Any, Any]) -> None:
        """Make the change in a copy of the env."""
        vars(_layers(env)[self.layer])[self.name] = copy.deepcopy(self.value)


def _substitutions(
    before: gym.Env[Any, Any], after: gym.Env[Any, Any], others: Iterable[gym.Env[Any, Any]]
) -> Iterator[_Substitution]:
    """Yield the changes that might move an env's goal, the least drastic first.

    Args:
        before: A copy from before the step that reached the goal.
        after: One from after it. Whatever the step changed is not the goal.
        others: Copies in other episodes, which may have other goals.
    """
    layers, suspects = _layers(before), []
    for number, (layer, later) in enumerate(zip(layers, _layers(after), strict=True)):
        unchanged = attributes_of(layer).items() & attributes_of(later).items()
        suspects += [(own, number, name) for name, own in unchanged]
    # A goal is smaller than a map, and another episode's map would have other walls.
    suspects.sort(key=lambda suspect: (len(suspect[0]), *suspect[1:]))
    for _, number, name in suspects:
        yield from (_Substitution(number, name, value) for value in _nowhere(vars(layers[number])[name]))
    episodes = list(map(_layers, others))
    for own, number, name in suspects:
        values = {pickled(value): value for value in (vars(each[number]).get(name) for each in episodes)}
        yield from (_Substitution(number, name, value) for key, value in values.items() if key != own)


def _is_twin(twin: Hashable, state: Hashable, known: Iterable[Hashable]) -> bool:
    """Tell whether two states are the same, but for parts in which no known state differs, such as the goal.

    >>> known = [(0, 7), (1, 7), (2, 7)]
    >>> _is_twin((2, 9), (2, 7), known), _is_twin((1, 9), (2, 7), known)
    (True, False)
    """
    if twin == state:
        return True
    if not isinstance(twin, tuple) or not isinstance(state, tuple) or len(twin) != len(state):
        return all(other == state for other in known)
    alike = [other for other in known if isinstance(other, tuple) and len(other) == len(state)]
    parts = enumerate(zip(twin, state, strict=True))
    return all(_is_twin(part, own, (other[index] for other in alike)) for index, (part, own) in parts)


def _layers(env: gym.Env[Any, Any]) -> list[Any]:
    return [env.unwrapped, *filter(runs_users_code, wrappers_of(env))]


def _nowhere(value: Any) -> Iterator[Any]:
    """Yield values that a goal's attribute might have if there were no goal within reach."""
    yield None
    with suppress(TypeError, ValueError, OverflowError):
        moved = np.asarray(value) + _FAR
        yield moved if isinstance(value, np.ndarray | np.generic) else type(value)(moved.tolist())
    if type(value) in (set, frozenset, list, tuple, dict):
        yield type(value)()
