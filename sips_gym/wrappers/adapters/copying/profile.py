"""Learns which of an env's attributes do not affect its transitions, so that episodes can share a model."""

from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.planning.incremental import LOCAL_EXPANSIONS, IncrementalWorld
from sips_gym.warning import WarnOnce
from sips_gym.wrappers.adapters.copying.actions import listed_actions
from sips_gym.wrappers.adapters.copying.copies import attributes_of
from sips_gym.wrappers.adapters.copying.stepper import StateOf, as_state, ending_of
from sips_gym.wrappers.adapters.copying.transition_cache import TransitionCache

_FIRST_EXPANSIONS = 20_000  # before the first search prunes: some seconds, which are spent once
_TRIAL_EPISODES, _TRIAL_STEPS = 8, 100  # enough to meet other layouts, and cheap beside the first search


class EnvProfile:
    """What is learnt of an env before its first episode, from trial episodes of a copy.

    Attributes:
        warn: Gives the env's one warning, however many adapters it gets.
        irrelevant: The attributes that differ between resets but do not affect transitions, such as a target.
        unpruned: How many states a search from `start` should expand before it prunes.
    """

    def __init__(self, transitions: TransitionCache, env: gym.Env[Any, Any], observation: Any) -> None:
        self.transitions, self.start = transitions, transitions.current_state(env, observation)
        self.attributes = attributes_of(env.unwrapped)
        self.irrelevant: set[str] = set()
        self.warn = WarnOnce()
        self.unpruned, self.is_finished = _FIRST_EXPANSIONS, False

    @property
    def nbytes(self) -> int:
        """Roughly the memory taken."""
        return self.transitions.nbytes

    def finish(
        self, world: IncrementalWorld[TransitionCache], env: gym.Env[Any, Any], state_of: StateOf | None
    ) -> None:
        """Play more episodes. If the first one's transitions fit them all, what differs is irrelevant."""
        self.is_finished = True
        if not world.is_complete:
            self.unpruned = LOCAL_EXPANSIONS
        if state_of is None:  # Nothing says what matters, so all of it may.
            return
        differing: set[str] = set()
        for seed in range(1, _TRIAL_EPISODES + 1):
            observation, _ = env.reset(seed=seed)
            differing |= {name for name, _ in attributes_of(env.unwrapped).items() ^ self.attributes.items()}
            if not self._fits_random_walk(env, observation, state_of, seed):
                return
        self.irrelevant = differing

    def _fits_random_walk(
        self, env: gym.Env[Any, Any], observation: Any, state_of: StateOf, seed: int
    ) -> bool:
        """Tell whether a random walk starts in a known state, and takes only steps that the cache allows."""
        state, actions = as_state(state_of(env, observation)), listed_actions(env)
        if state not in self.transitions.endings:
            return False
        for action in np.random.default_rng(seed).integers(len(actions), size=_TRIAL_STEPS).tolist():
            observation, reward, terminated, truncated, _ = env.step(actions[action])
            before, state = state, as_state(state_of(env, observation))
            outcomes = [step.state for step in self.transitions.steps(before) if step.action == action]
            if state not in (outcomes or [before]):
                return False
            if ending_of(reward, terminated).has_failed != self.transitions.endings[state].has_failed:
                return False
            if terminated or truncated:
                break
        return True
