"""Applies the wrappers' `noise=` to the steps that an observer is shown."""

import dataclasses
from typing import Any

import numpy as np

from sips_gym.inference.evidence import Sighting, Step, sighting
from sips_gym.inference.filter import always_sees_actions
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import Observer
from sips_gym.planning.world import World
from sips_gym.warning import WarnOnce


class Corruption:
    """Draws noise from a stream of its own, so that the env's and the observer's are unchanged."""

    def __init__(self, noise: ObservationNoise, seed: int) -> None:
        self._noise, self._seed = noise, seed
        self._rng = np.random.default_rng([seed, 1])
        self._warn = WarnOnce()

    def reseed(self, episode_seed: int) -> None:
        """Start the stream that belongs to a seeded episode."""
        self._rng = np.random.default_rng([self._seed, 1, episode_seed])

    def check(self, world: World[Any]) -> None:
        """Warn if the noise would corrupt features, and a world has none."""
        if (self._noise.flip or self._noise.sigma) and type(world).features is World.features:
            self._warn(
                f"the states of {type(world).__name__} have no facts or numbers, so the flip and sigma of "
                "noise= corrupt nothing. Set both to 0, and use missing or action_error; or pass a world= "
                "that has a features(state) method"
            )

    def sighting(self, step: Step, observer: Observer) -> Sighting:
        """Return what an observer sees of a step."""
        noise = self._noise
        if noise.action_error is None and always_sees_actions(observer):
            noise = dataclasses.replace(noise, action_error=0.0)
        return sighting(*noise.corrupt(observer.world, *step, self._rng))
