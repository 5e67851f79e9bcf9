import gymnasium as gym
import numpy as np
import pytest

from sips_gym.baselines import BIRL, PRP
from sips_gym.errors import SipsGymError
from sips_gym.inference.noise import ObservationNoise
from sips_gym.observers import make_observer
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper
from tests.baselines.worlds import LEFT, RIGHT, Corridor, watched

pytestmark = pytest.mark.parametrize("name", ["birl", "prp"])


def test_waits_and_inapplicable_actions_are_no_evidence(name):
    observer = watched(Corridor(), name, 2, [(RIGHT, 3), (WAIT, 3), (7, 3)])
    assert observer.posterior.tolist() == watched(Corridor(), name, 2, [(RIGHT, 3)]).posterior.tolist()
    assert observer.log_probability == 0


def test_a_helper_can_lead_to_states_that_the_agent_could_not_reach(name):
    observer = watched(Corridor(), name, 2)
    observer.intervene(7)
    assert observer.posterior.tolist() == [0.5, 0.5]
    observer.update(LEFT, 6)
    assert observer.posterior == pytest.approx(watched(Corridor(), name, 7, [(LEFT, 6)]).posterior)
    assert observer.converged
    assert observer.states_visited == 8


def test_reset_restores_the_prior_and_a_zero_stays_zero(name):
    observer = watched(Corridor(), name, 2, [(RIGHT, 3)], prior=[3, 1])
    observer.posterior[:] = 0
    observer.reset(2)
    assert observer.posterior.tolist() == [0.75, 0.25]
    assert watched(Corridor(), name, 2, [(RIGHT, 3)], prior=[1, 0]).posterior.tolist() == [1, 0]


def test_a_goal_comes_back_from_any_depth(name):
    settings = {"birl": BIRL, "prp": PRP}[name](rationality=1e4)
    observer = watched(Corridor(), settings, 2, [(RIGHT, 3)])
    assert observer.posterior.tolist() == [0, 1]
    for cell in (2, 1, 0):
        observer.update(LEFT, cell)
    assert observer.posterior.tolist() == [1, 0]


def test_misuse(name):
    with pytest.raises(SipsGymError, match="call reset"):
        make_observer(Corridor(), name).update(RIGHT, 3)
    with pytest.raises(SipsGymError, match="every action and state"):
        watched(Corridor(), name, 2, [(None, 3)])


def test_it_plugs_into_the_wrapper(name):
    env = GoalInferenceWrapper(gym.make("FrozenLake-v1"), [3, 15], observer=name)
    env.reset(seed=0)
    posterior = env.step(2)[-1]["goal_posterior"]
    assert posterior.sum() == pytest.approx(1)
    assert not np.allclose(posterior, 0.5)


def test_noise_that_hides_the_actions_is_refused(name):
    noise = ObservationNoise(flip=0, sigma=0)
    env = GoalInferenceWrapper(gym.make("FrozenLake-v1"), [3, 15], observer=name, noise=noise)
    env.reset(seed=0)
    with pytest.raises(SipsGymError, match="need every action and state exactly"):
        env.step(1)
