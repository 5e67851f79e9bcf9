import gymnasium as gym
import pytest

from sips_gym import (
    AgentPolicy,
    GoalInferenceWrapper,
    GoalPosteriorObservation,
    GoalPosteriorRendering,
    ObservationNoise,
    ParticleSIPS,
    SipsGymError,
    make_observer,
)
from sips_gym.baselines import OptimalAgent

TAXI = "sips_gym/Taxi-v0"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda env: GoalInferenceWrapper(env, diagnostics=True), "diagnostics must be a list"),
        (lambda env: AgentPolicy(env, OptimalAgent), r"pass OptimalAgent\(\)"),
        (lambda env: AgentPolicy(env, seed=-1), "seed must be a whole number"),
        (lambda env: AgentPolicy(env).reset(0, seed=0.5), "seed must be a whole number"),
        (make_observer, r"expected a World, such as env\.unwrapped\.world"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake(gym.make(TAXI))


@pytest.mark.parametrize("companion", [GoalPosteriorObservation, GoalPosteriorRendering])
def test_a_companion_needs_one_watched_env(companion):
    with pytest.raises(SipsGymError, match=f"{companion.__name__} needs a GoalInferenceWrapper"):
        companion(gym.make(TAXI))
    with pytest.raises(SipsGymError, match="wrap each env, not the vector env"):
        companion(gym.make_vec(TAXI, 2, wrappers=[GoalInferenceWrapper]))


def test_the_noise_given_to_make_observer_reaches_a_particle_filter():
    world, noise = gym.make(TAXI).unwrapped.world, ObservationNoise(sigma=3)
    given = make_observer(world, "sips-paper", noise=noise)
    own = make_observer(world, ParticleSIPS(noise=noise))
    default = make_observer(world, "sips-paper")
    for observer in (given, own, default):
        observer.reset(world.initial)
        observer.update(None, world.features(world.initial))
    assert given.log_probability == own.log_probability != default.log_probability
