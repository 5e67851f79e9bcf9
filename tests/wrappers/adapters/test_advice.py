"""The error for an env that no adapter matches names the env, and its first suggestion works."""

import re
import threading

import gymnasium as gym
import numpy as np
import pytest

import sips_gym
from sips_gym import GoalInferenceWrapper, SipsGymError
from tests.wrappers.adapters.support import Hall, HallWorld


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
    env = game.env()
    zoo_tests.api_test(first_suggestion(error_for(env), env), 30)


def test_copying_is_offered_only_where_it_can_work():
    assert "state=" in error_for(gym.make("Blackjack-v1")).splitlines()[2]
    assert "state=" not in error_for(gym.make("Pendulum-v1"), goals=[lambda observation: True])


def test_an_option_that_the_envs_adapter_does_not_take_is_not_ignored():
    assert "FrozenLake-v1 that takes obstacles=" in error_for(gym.make("FrozenLake-v1"), obstacles=np.eye(2))


def changed(env, **attributes):
    vars(env).update(attributes)
    return env


ENDS = [lambda cell: cell == 0, lambda cell: cell == 8]


@pytest.mark.parametrize(
    ("env", "arguments", "reason", "done"),
    [
        (Hall(), {}, "Copying: it needs goals= as functions", []),
        (Hall(), {"goals": [0, 8]}, "A table: the env has no table P", []),
        (gym.make("Pendulum-v1"), {"goals": ENDS}, "Copying: its actions are Box", ["state="]),
        (changed(Hall(), lock=threading.Lock()), {"goals": ENDS}, "Copying: .*cannot pickle", ["state="]),
        (changed(Hall(), action_space=gym.spaces.MultiBinary(9)), {"goals": ENDS}, "512 actions", ["state="]),
        (
            changed(Hall(), action_space=gym.spaces.Tuple([Hall.action_space] * 2)),
            {"goals": ENDS, "watch": 0},
            "Copying: copies cannot know what the other agents",
            ["state="],
        ),
        (
            Hall(),
            {"goals": [(0,), (8,)], "position": max, "policy": max},
            "A position: it does not take policy=.(.|\n)*A policy: it does not take position=",
            ["position=", "policy="],
        ),
        (Hall(), {"world": HallWorld(), "state": max}, "own model: it does not take state=", ["world="]),
    ],
)
def test_a_refusal_gives_a_reason_for_each_way_and_suggests_none_that_was_tried(env, arguments, reason, done):
    suggestions, reasons = error_for(env, **arguments).split("\n", 1)[1].split("ruled out:\n")
    assert re.search(reason, reasons)
    assert [bool(re.fullmatch(r"    [\w -]+: \S.{8,}\.", line)) for line in reasons.splitlines()] == [
        True
    ] * 6
    assert not any(option in suggestions for option in done)
