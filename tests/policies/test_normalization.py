"""Models that were trained under VecNormalize."""

import copy
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, SipsGymWarning
from sips_gym.experiments import TrainedPolicy
from sips_gym.policies.normalization import Normalizer
from tests.wrappers.adapters.support import replay

sb3 = pytest.importorskip("stable_baselines3")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")


class Gauge(gym.Env):
    """It shows random readings that lie far from zero."""

    action_space = gym.spaces.Discrete(2)

    def __init__(self, shape=(2,), dtype=np.float32):
        self.observation_space = gym.spaces.Box(0 if dtype == np.uint8 else 100, 255, shape, dtype)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self.step(0)[0], {}

    def step(self, action):
        space = self.observation_space
        return self.np_random.uniform(100, 255, space.shape).astype(space.dtype), 0.0, False, False, {}


def trained(name, envs):
    settings = {"n_steps": 4} if name == "A2C" else {"buffer_size": 8}
    return getattr(sb3, name)("MlpPolicy", envs, seed=0, policy_kwargs={"net_arch": []}, **settings).learn(4)


def watching(model, env=None):
    def with_goal(observation, goal):
        observation[0] = goal
        return observation

    return GoalInferenceWrapper(env or Gauge(), [110, 250], policy=model, with_goal=with_goal)


@pytest.mark.parametrize("name", ["A2C", "DQN"])
def test_a_model_that_has_lost_its_statistics_is_warned_about(name, tmp_path):
    model = trained(name, envs := vec_env.VecNormalize(vec_env.DummyVecEnv([Gauge])))
    model.save(path := tmp_path / "model.zip")
    with pytest.warns(SipsGymWarning, match="VecNormalize.load"):
        watching(model.load(path))
    with pytest.warns(SipsGymWarning, match="VecNormalize.load"):
        TrainedPolicy(path)
    with pytest.warns(SipsGymWarning, match="VecNormalize.load"):
        watching(model.load(path, vec_env.VecNormalize(envs.venv), force_reset=False))
    if name == "A2C":  # Nothing is left to tell by in an off-policy model.
        with pytest.warns(SipsGymWarning, match="VecNormalize.load"):
            watching(model.load(path, Gauge()))
    assert np.array_equal(replay(watching(model.load(path, envs)), [0, 1]), replay(watching(model), [0, 1]))
    watching(model.load(path).policy)


@pytest.mark.parametrize("name", ["A2C", "DQN"])
@pytest.mark.parametrize("scales_rewards", [False, True])
def test_a_model_that_needs_no_statistics_is_not(name, scales_rewards, tmp_path):
    envs = vec_env.DummyVecEnv([Gauge])
    model = trained(name, vec_env.VecNormalize(envs, norm_obs=False) if scales_rewards else envs)
    model.save(path := tmp_path / "model.zip")
    watching(model)
    watching(model.load(path))


def test_observations_are_scaled_as_vec_normalize_now_scales_them():
    def make():
        return gym.wrappers.TimeAwareObservation(gym.wrappers.TimeLimit(Gauge(), 9), flatten=False)

    envs = vec_env.VecNormalize(vec_env.DummyVecEnv([make]), norm_obs_keys=["obs"], clip_obs=1)
    normalizer, observation = Normalizer(envs), make().reset(seed=1)[0]
    for _ in range(3):
        envs.reset()
        np.testing.assert_equal(normalizer(observation), envs.normalize_obs(observation))


def put_in_first_row(picture, goal):
    picture[0] = goal
    return picture


@pytest.mark.parametrize(("is_transposed", "norm_obs"), [(False, False), (False, True), (True, True)])
def test_a_wrapper_with_an_image_model_pickles_and_copies(is_transposed, norm_obs):
    envs = vec_env.DummyVecEnv([lambda: Gauge((8, 6, 3), np.uint8)])
    envs.lock = threading.Lock()  # Training envs need not pickle.
    model = trained(
        "A2C",
        vec_env.VecNormalize(vec_env.VecTransposeImage(envs) if is_transposed else envs, norm_obs=norm_obs),
    )
    env = GoalInferenceWrapper(Gauge((8, 6, 3), np.uint8), [0, 250], policy=model, with_goal=put_in_first_row)
    twins = [copy.deepcopy(env), copy.deepcopy(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(env)))))]
    expected = replay(env, [0, 1, 1])
    assert np.ptp(expected[-1]) > 0
    assert all(np.array_equal(replay(twin, [0, 1, 1]), expected) for twin in twins)
