"""The observers that go by a name."""

import dataclasses
from collections.abc import Callable
from typing import Any

from sips_gym.agents.goals import Prior, prior_weights
from sips_gym.baselines import BIRL, PRP
from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.inference.collapsed import CollapsedSIPS
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import Observer, ObserverSettings
from sips_gym.inference.particles import ParticleSIPS
from sips_gym.inference.populations import HUMAN_POPULATION
from sips_gym.planning.world import World

OBSERVERS: dict[str, Callable[[], ObserverSettings]] = {
    "sips": CollapsedSIPS,
    "sips-paper": ParticleSIPS,
    "sips-human": lambda: CollapsedSIPS(agent=HUMAN_POPULATION),
    "birl": BIRL,
    "prp": PRP,
}


def observer_settings(
    observer: str | ObserverSettings, noise: ObservationNoise | None = None
) -> ObserverSettings:
    """Return an observer's settings. Under noise, the collapsed filter gives way to the particle filter."""
    if isinstance(observer, str):
        if observer not in OBSERVERS:
            raise unknown_name("observer", observer, OBSERVERS)
        observer = OBSERVERS[observer]()
    if isinstance(observer, type) or not isinstance(observer, ObserverSettings):
        raise SipsGymError(f"observer must be a name or settings such as CollapsedSIPS(), not {observer!r}")
    if noise is None:
        return observer
    if not isinstance(noise, ObservationNoise):
        raise SipsGymError(f"noise must be an ObservationNoise, not {noise!r}")
    if isinstance(observer, CollapsedSIPS):
        return ParticleSIPS(
            agent=observer.agent,
            noise=noise,
            particles_per_goal=30,
            rejuvenation_moves=2,
            cache_mb=observer.cache_mb,
        )
    return observer


def make_observer(
    world: World[Any],
    observer: str | ObserverSettings = "sips",
    *,
    prior: Prior = None,
    noise: ObservationNoise | None = None,
    seed: int = 0,
) -> Observer:
    """Return an observer to feed by hand, for steps that do not come from an env.

    Args:
        world: The model, such as a PDDLEnv's `world`.
        observer: A name or settings, as for `GoalInferenceWrapper`.
        prior: Weights, or a function that samples a goal. By default it is uniform.
        noise: The noise on what the observer will be given. It replaces that of a `ParticleSIPS`.
        seed: The seed of the observer's own randomness.
    """
    if not isinstance(world, World):
        raise SipsGymError(f"expected a World, such as env.unwrapped.world, not {type(world).__name__}")
    check_integer("seed", seed)
    settings = observer_settings(observer, noise)
    if noise is not None and isinstance(settings, ParticleSIPS):
        settings = dataclasses.replace(settings, noise=noise)
    return settings.make_observer(world, prior_weights(prior, world.goal_names, seed), int(seed))
