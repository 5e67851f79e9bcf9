import copy
import pickle
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from sips_gym import GoalInferenceWrapper
from sips_gym.wrappers import info as info_module


@pytest.mark.parametrize(
    ("loaded", "is_plain"),
    [([], True), (["stable_baselines3"], False), (["stable_baselines3", "minari"], True)],
)
def test_a_deep_copy_of_info_is_equal_and_shares_nothing_mutable(loaded, is_plain, monkeypatch):
    monkeypatch.setattr(info_module, "sys", SimpleNamespace(modules=loaded))
    info = GoalInferenceWrapper(gym.make("FrozenLake-v1"), [3, 15]).reset(seed=0)[1]
    assert (type(info) is dict) == is_plain
    info |= {"episode": {"steps": [1]}, "lists": np.array([[1], None], object)}
    for twin in (copy.deepcopy(info), pickle.loads(pickle.dumps(info))):
        assert data_equivalence(dict(twin), dict(info), exact=True)
        assert not np.shares_memory(twin["goal_posterior"], info["goal_posterior"])
        assert twin["episode"]["steps"] is not info["episode"]["steps"]
        assert twin["lists"][0] is not info["lists"][0]


def test_info_has_the_observers_figures():
    env = GoalInferenceWrapper(gym.make("FrozenLake-v1"), [3, 15])
    env.reset(seed=0)
    info, posterior = env.step(1)[4], env.observer.posterior
    assert info["no_goal_probability"] == env.observer.no_goal_probability
    assert np.isclose(info["goal_entropy"], -(posterior * np.log(posterior)).sum())
