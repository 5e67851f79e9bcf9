"""Observers by name, and the choice of filter and likelihood for a world."""

import dataclasses
from typing import Any, cast

from sips_gym.agents.goals import Prior, prior_weights
from sips_gym.agents.populations import HUMAN_POPULATION
from sips_gym.baselines import BIRL, PRP
from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.inference.custom import AnyObserver, ObserverClass, is_observer_class
from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS
from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS
from sips_gym.inference.likelihoods.policy import KnowsPolicy, PolicySIPS
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import Observer, ObserverSettings
from sips_gym.inference.particles.filter import ParticleSIPS
from sips_gym.inference.saved import is_saved, load_observer
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World

_PLANNER, _SPATIAL, _POLICY = CollapsedSIPS(), SpatialSIPS(), PolicySIPS()

OBSERVERS: dict[str, ObserverSettings] = {
    "sips": _PLANNER,
    "sips-paper": ParticleSIPS(),
    "sips-human": CollapsedSIPS(agent=HUMAN_POPULATION),
    "birl": BIRL(),
    "prp": PRP(),
}


def observer_settings(
    observer: AnyObserver,
    noise: ObservationNoise | None = None,
    world: World[Any] | None = None,
    default: ObserverSettings | None = None,
) -> ObserverSettings:
    """Return the settings that `observer=` stands for. This alone decides which filter and likelihood run.

    "sips" means the heading likelihood among points, the policy likelihood given a policy, the particle
    filter under noise, and otherwise the planner likelihood. An adapter's `default` replaces "sips".
    """
    if noise is not None and not isinstance(noise, ObservationNoise):
        raise SipsGymError(f"noise must be an ObservationNoise, not {noise!r}")
    settings = default if default is not None and observer == "sips" else _read_settings(observer)
    if world is not None and world.is_continuous:
        return _among_points(observer, settings, noise)
    if isinstance(world, KnowsPolicy):
        return _POLICY if settings == _PLANNER else settings
    if noise is not None and isinstance(settings, CollapsedSIPS) and not _only_hides_steps(noise):
        return ParticleSIPS(
            agent=settings.agent,
            noise=noise,
            particles_per_goal=30,
            rejuvenation_moves=2,
            cache_mb=settings.cache_mb,
        )
    return settings


def _read_settings(observer: AnyObserver) -> ObserverSettings:
    if isinstance(observer, str) and observer in OBSERVERS:
        return OBSERVERS[observer]
    if is_saved(observer):
        return load_observer(observer)
    if isinstance(observer, str):
        raise unknown_name("observer", observer, OBSERVERS)
    if is_observer_class(observer):
        return ObserverClass(cast(type[Observer], observer))
    if isinstance(observer, type) or not isinstance(observer, ObserverSettings):
        raise SipsGymError(
            "observer must be a name or settings such as CollapsedSIPS() or SpatialSIPS(), or a subclass "
            f"of Observer, not {observer!r}"
        )
    return observer


def _only_hides_steps(noise: ObservationNoise) -> bool:
    return bool(noise.missing) and not (noise.flip or noise.sigma or noise.action_error)


def _among_points(
    observer: AnyObserver, settings: ObserverSettings, noise: ObservationNoise | None
) -> ObserverSettings:
    if noise is not None and (noise.flip or noise.sigma):
        raise SipsGymError(
            "noise= corrupts facts, and only a position is watched here, so flip and sigma must be 0. "
            "Add the noise in position=: the observer allows for jitter by itself"
        )
    if isinstance(observer, str) and observer in OBSERVERS and observer != "sips":
        raise SipsGymError(
            f"the observer {observer!r} needs a model of the actions, and only a position is known here. "
            'Use observer="sips" or SpatialSIPS(), or pass a model as world='
        )
    return _SPATIAL if settings == _PLANNER else settings


def make_observer(
    world: World[Any],
    observer: AnyObserver = "sips",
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
    settings = observer_settings(observer, noise, world)
    if noise is not None and isinstance(settings, ParticleSIPS):
        settings = dataclasses.replace(settings, noise=noise)
    return new_observer(settings, world, prior_weights(prior, world.goal_names, seed), int(seed))


def new_observer(settings: ObserverSettings, world: World[Any], prior: Floats, seed: int) -> Observer:
    """Return what some settings make, or raise if that is no observer."""
    if not hasattr(observer := settings.make_observer(world, prior, seed), "observe"):
        raise SipsGymError(
            f"{type(settings).__name__}.make_observer must return an Observer, not {observer!r:.80}"
        )
    return observer
