"""What Gymnasium expects, for every id, bare and wrapped."""

import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import sips_gym

IDS = [env_id for env_id in gym.registry if env_id.startswith("sips_gym/")]
LAYERS = {
    "bare": [],
    "wrapped": [sips_gym.GoalInferenceWrapper],
    "paper": [partial(sips_gym.GoalInferenceWrapper, observer=sips_gym.ParticleSIPS(particles_per_goal=2))],
    "observed": [sips_gym.GoalInferenceWrapper, sips_gym.GoalPosteriorObservation],
}
pytestmark = pytest.mark.parametrize("env_id", IDS)
every_layer = pytest.mark.parametrize("layers", LAYERS)


def make(env_id, layers, **options):
    env = gym.make(env_id, **options)
    for layer in LAYERS[layers]:
        env = layer(env)
    return env


def play(env, steps=8):
    rng, results = np.random.default_rng(0), []
    while len(results) < steps and not (results and any(results[-1][2:4])):
        results.append(env.step(rng.choice(np.flatnonzero(env.get_wrapper_attr("action_masks")()))))
    return results


def episode(env, seed=3):
    return [env.reset(seed=seed), *play(env)]


@every_layer
@pytest.mark.filterwarnings("error::UserWarning", "ignore:.*different from the unwrapped version")
def test_passes_the_checker(env_id, layers):
    check_env(make(env_id, layers), skip_render_check=True)


@every_layer
def test_replays_from_a_seed_and_from_its_spec(env_id, layers):
    env = make(env_id, layers)
    first = episode(env)
    episode(env, seed=4)
    assert env.spec.max_episode_steps
    assert data_equivalence(episode(env), first, exact=True)
    assert data_equivalence(episode(gym.make(env.spec)), first, exact=True)


@every_layer
def test_pickles_in_the_middle_of_an_episode(env_id, layers):
    env = make(env_id, layers)
    env.reset(seed=0)
    play(env, 2)
    copy = pickle.loads(pickle.dumps(env))
    assert data_equivalence(play(copy), play(env), exact=True)


def test_wrapping_changes_nothing_but_info(env_id):
    for bare, wrapped in zip(episode(make(env_id, "bare")), episode(make(env_id, "wrapped")), strict=True):
        assert data_equivalence(
            bare, (*wrapped[:-1], {key: wrapped[-1][key] for key in bare[-1]}), exact=True
        )


def test_the_observation_ends_with_the_posterior(env_id):
    observation, *_, info = episode(make(env_id, "observed"))[-1]
    posterior = info["goal_posterior"]
    assert observation[-len(posterior) :] == pytest.approx(posterior)


def test_the_true_goal_does_not_reach_the_observer(env_id):
    if "Assist" in env_id:
        pytest.skip("the goal rightly shapes the principal's moves")
    env, seen = make(env_id, "observed"), []
    for goal in (0, 1):
        env.reset(seed=0, options={"goal": goal})
        seen.append([result[0] for result in play(env, 3)])
    np.testing.assert_array_equal(*seen)


@pytest.mark.parametrize("layers", ["bare", "wrapped"])
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("vector", [gym.vector.SyncVectorEnv, gym.vector.AsyncVectorEnv])
def test_vector_envs_match_single_envs_under_each_autoreset_mode(env_id, layers, mode, vector):
    makers = [partial(make, env_id, layers, max_episode_steps=limit) for limit in (3, 4)]
    singles, envs = [maker() for maker in makers], vector(makers, autoreset_mode=mode)
    keys = ["true_goal", "goal_posterior"] if layers == "wrapped" else ["true_goal"]

    def check(index, observations, infos, observation, info):
        np.testing.assert_array_equal(observations[index], observation)
        for key in keys:
            np.testing.assert_array_equal(infos[key][index], info[key])

    rng, ended = np.random.default_rng(0), np.zeros(2, bool)
    batch = envs.reset(seed=5)
    for index, single in enumerate(singles):
        check(index, *batch, *single.reset(seed=5 + index))
    for _ in range(10):
        if mode is AutoresetMode.DISABLED and ended.any():
            batch = envs.reset(options={"reset_mask": ended})
            for index in np.flatnonzero(ended):
                check(index, *batch, *singles[index].reset())
        actions = [
            rng.choice(np.flatnonzero(single.get_wrapper_attr("action_masks")())) for single in singles
        ]
        observations, _, terminated, truncated, infos = envs.step(np.array(actions))
        for index, single in enumerate(singles):
            if mode is AutoresetMode.NEXT_STEP and ended[index]:
                observation, info = single.reset()
            else:
                observation, _, *endings, info = single.step(actions[index])
                if mode is AutoresetMode.SAME_STEP and any(endings):
                    check(index, infos["final_obs"], infos["final_info"], observation, info)
                    observation, info = single.reset()
            check(index, observations, infos, observation, info)
        ended = terminated | truncated
    envs.close()
