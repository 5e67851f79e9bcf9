"""The wrapper among other wrappers, in vector envs, and when it is copied."""

import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, GoalInferenceWrapper, GoalPosteriorObservation
from tests.wrappers.adapters.support import TAXI, Hall, HallWorld, replay, run

BABY_AI, BLOCKS = "minigrid:BabyAI-GoToLocal-v0", "sips_gym/BlockWords-v0"


@pytest.fixture(params=[TAXI, BABY_AI, BLOCKS])
def name(request):
    if request.param == BABY_AI:
        pytest.importorskip("minigrid")
    return request.param


def some_actions(name, count=6):
    """Return the first actions of an agent with the first goal."""
    env, actions = gym.make(name), []
    policy, (observation, _) = AgentPolicy(env), env.reset(seed=0)
    policy.reset(0, observation)
    for _ in range(count):
        actions.append(policy.predict(observation)[0])
        observation = env.step(actions[-1])[0]
    return actions


def reversing(env):
    return gym.wrappers.TransformAction(env, lambda action: env.action_space.n - 1 - action, env.action_space)


def test_no_belief_survives_an_autoreset_beneath(name):
    actions = some_actions(name, 2)
    env = GoalInferenceWrapper(gym.wrappers.Autoreset(gym.make(name, max_episode_steps=2)))
    plain = GoalInferenceWrapper(gym.make(name))
    first = replay(plain, actions)
    second = [plain.reset()[1]["goal_posterior"], plain.step(actions[0])[4]["goal_posterior"]]
    assert np.array_equal(replay(env, [*actions, 0, actions[0]]), [*first, *second])


def test_actions_are_read_beneath_a_wrapper_that_maps_them(name):
    actions, env = some_actions(name), GoalInferenceWrapper(reversing(gym.make(name)))
    expected = replay(GoalInferenceWrapper(gym.make(name)), actions)
    assert np.array_equal(replay(env, [env.action_space.n - 1 - action for action in actions]), expected)


def test_mapped_actions_need_not_be_numbers():
    box = gym.spaces.Box(0, 1, (4,))
    env = GoalInferenceWrapper(
        gym.wrappers.TransformAction(gym.make("FrozenLake8x8-v1"), np.argmax, box), [7, 56]
    )
    plain = GoalInferenceWrapper(gym.make("FrozenLake8x8-v1"), [7, 56])
    assert np.array_equal(replay(env, np.eye(4)[[2, 3, 2, 1]]), replay(plain, [2, 3, 2, 1]))


def test_a_policy_acts_through_a_wrapper_that_maps_actions():
    env = GoalInferenceWrapper(reversing(gym.make(TAXI)))
    observation, _ = env.reset(seed=0)
    assert run(env, AgentPolicy(env), observation % 4, observation)[0] == 20


def test_a_sticky_action_is_not_held_against_the_agent():
    env = GoalInferenceWrapper(gym.wrappers.StickyAction(Hall(target=None), 0.99), world=HallWorld())
    posteriors = replay(env, [1, 0, 0])
    assert env.unwrapped.cell == 7
    assert posteriors[-1, 0] > posteriors[-2, 0] > posteriors[-3, 0]


def test_a_repeated_action_counts_as_its_steps():
    if not hasattr(gym.wrappers, "RepeatAction"):
        pytest.skip("this version of Gymnasium has no RepeatAction")
    env = GoalInferenceWrapper(gym.wrappers.RepeatAction(Hall(), 3), world=HallWorld())
    plain = GoalInferenceWrapper(Hall(), world=HallWorld())
    assert np.array_equal(replay(env, [0])[-1], replay(plain, [0, 0, 0])[-1])


def test_a_wrapped_env_pickles_in_mid_episode_and_is_rebuilt_from_its_spec(name):
    actions, env = some_actions(name), GoalPosteriorObservation(GoalInferenceWrapper(gym.make(name), seed=3))
    expected = replay(env, actions)
    assert np.array_equal(replay(gym.make(env.spec), actions), expected)
    replay(env, actions[:-1])
    twin = pickle.loads(pickle.dumps(env))
    assert np.array_equal(twin.step(actions[-1])[4]["goal_posterior"], expected[-1])


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_each_env_of_a_vector_has_its_own_posterior(name, mode):
    layers = [GoalInferenceWrapper]
    if name == BABY_AI:  # Its mission strings do not fit in shared memory.
        layers.insert(0, pytest.importorskip("minigrid.wrappers").ImgObsWrapper)
    expected = [replay(GoalInferenceWrapper(gym.make(name)), [0], seed)[-1] for seed in (5, 6)]
    envs = gym.make_vec(name, 2, mode, wrappers=layers)
    envs.reset(seed=5)
    info = envs.step(np.zeros(2, int))[4]
    envs.close()
    assert np.array_equal(info["goal_posterior"], expected)


def test_wrapping_our_own_envs_loads_no_extra():
    code = (
        "import sys, gymnasium, sips_gym;"
        f"sips_gym.GoalInferenceWrapper(gymnasium.make({BLOCKS!r}));"
        "print({'gym', 'minigrid', 'pddlgym', 'matplotlib', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
