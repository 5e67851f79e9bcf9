"""The error for an env that no adapter matches names the env, and its first suggestion works."""

import gymnasium as gym
import numpy as np
import pytest

import sips_gym
from sips_gym import GoalInferenceWrapper, SipsGymError


def error_for(env, **arguments):
    with pytest.raises(SipsGymError) as caught:
        GoalInferenceWrapper(env, **arguments)
    return str(caught.value)


def first_suggestion(message, env, points=None):
    line = message.splitlines()[2].strip()
    return eval(f"sips_gym.{line}", {"sips_gym": sips_gym, "env": env, "points": points})


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("gymnasium", "MountainCar-v0"),
        ("gymnasium", "Pendulum-v1"),
        ("Box2D", "LunarLander-v3"),
        ("highway_env", "parking-v0"),
        ("lbforaging", "Foraging-8x8-2p-3f-v3"),
    ],
)
def test_the_first_suggestion_works(package, name):
    pytest.importorskip(package)
    env = gym.make(name, disable_env_checker=True)
    message = error_for(env)
    assert name in message.splitlines()[0]
    env = first_suggestion(message, env, np.eye(2, 6 if name == "parking-v0" else 2))
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[4]["goal_posterior"].sum() == pytest.approx(1)


def test_the_suggestion_for_mpe_works_and_passes_pettingzoos_own_test():
    zoo_tests = pytest.importorskip("pettingzoo.test")
    game = pytest.importorskip("mpe2.simple_adversary_v3")
    env = game.parallel_env()
    zoo_tests.parallel_api_test(first_suggestion(error_for(env), env), 30)
    assert "aec_to_parallel" in error_for(game.env())


def test_copying_is_offered_only_where_it_can_work():
    assert "state=" in error_for(gym.make("Blackjack-v1")).splitlines()[2]
    assert "state=" not in error_for(gym.make("Pendulum-v1"), goals=[lambda observation: True])


def test_an_option_that_the_envs_adapter_does_not_take_is_not_ignored():
    assert "FrozenLake-v1 that takes obstacles=" in error_for(gym.make("FrozenLake-v1"), obstacles=np.eye(2))
