import itertools
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.logger import KVWriter, Logger
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize

from sips_gym import GoalInferenceWrapper, SipsGymError, SipsGymWarning
from sips_gym.assistance import (
    GoalInferenceCallback,
    GoalTableExtractor,
    Helper,
    evaluate_helpers,
    make_helper_env,
    train_helper,
)
from sips_gym.assistance.vector import TrainingEnvs
from tests.assistance.envs.samples import (
    BLOCKS,
    CRATES,
    FORAGING,
    GAME,
    WORDS,
    Crates,
    Script,
    at_random,
    kitchen,
    play,
)

pytestmark = pytest.mark.usefixtures("one_thread")

COOKING = ("fetch", "chop", "cook")
QUICK = {"n_steps": 4, "batch_size": 64, "n_epochs": 1}


@pytest.fixture
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


class Notebook(KVWriter):
    def write(self, key_values, key_excluded, step=0):
        self.last = dict(key_values)


def test_a_short_run_improves_on_the_untrained_policy():
    env = partial(gym.make, BLOCKS, words=["tea", "eat", "mat"])
    helpers = {f"{steps} steps": Helper(train_helper(env, steps=steps), "sips") for steps in (0, 4096)}
    result = evaluate_helpers(env, helpers, episodes=40, baselines=False)
    assert result.saving("4096 steps", against="0 steps").low > 0.2
    assert result.saving("4096 steps").low > 0.1


@pytest.mark.parametrize("form", ["posterior", "table"])
def test_a_helper_learns_from_the_planner_when_ppo_learns_nothing(form):
    model = train_helper(kitchen, "goal", steps=2048, form=form, split="all", settings={"learning_rate": 0})
    result = evaluate_helpers(kitchen, {"it": Helper(model, "goal")}, episodes=20, split="all")
    assert result.steps("it").mean == 1


def test_a_function_is_still_a_callback_beside_the_planner():
    calls = []
    train_helper(kitchen, steps=64, split="all", settings=QUICK, callback=lambda *_: calls.append(1) or True)
    assert len(calls) == 4


def test_a_saved_helper_is_evaluated_with_its_form(tmp_path):
    game = {**GAME, "goals": [*CRATES, (3, 0)]}  # Two of the forms then have the same length.
    train_helper(Crates, steps=0, form="posterior", **game).save(tmp_path / "helper.zip")
    model, shown = MaskablePPO.load(tmp_path / "helper.zip"), []
    model.predict = lambda observation, **_: (shown.append(observation[2:]) or 0, None)
    evaluate_helpers(Crates, {"it": Helper(model, "sips")}, episodes=1, baselines=False, **game)
    assert np.sum(shown, axis=1) == pytest.approx(1)
    with pytest.raises(SipsGymError, match="one form"):
        Helper(model, "sips", "expected")


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        (PPO, {"n_steps": 64, "n_epochs": 1}),
        (MaskablePPO, {"n_steps": 64, "n_epochs": 1}),
        (DQN, {"learning_starts": 16, "buffer_size": 100}),
    ],
)
def test_other_algorithms_train_save_and_load(algorithm, settings, tmp_path):
    model = algorithm("MlpPolicy", make_helper_env(BLOCKS), seed=0, **settings).learn(
        64, GoalInferenceCallback()
    )
    model.save(tmp_path / "helper.zip")
    helper = Helper([model, algorithm.load(tmp_path / "helper.zip")], "sips")
    trained, loaded = (
        evaluate_helpers(BLOCKS, {"it": helper}, episodes=2, baselines=False).outcomes["it"].steps
    )
    assert trained.tolist() == loaded.tolist()
    with pytest.raises(SipsGymError, match="that it was trained with"):
        evaluate_helpers(BLOCKS, {"it": Helper(model, "nothing")})


def test_subprocesses_monitoring_and_normalising_work_together(tmp_path, monkeypatch):
    envs = VecNormalize(VecMonitor(SubprocVecEnv([partial(make_helper_env, BLOCKS)] * 2)))
    try:
        model = MaskablePPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(
            128, GoalInferenceCallback()
        )
        envs.save(tmp_path / "statistics.pkl")
        restored = VecNormalize.load(tmp_path / "statistics.pkl", envs.venv)
    finally:
        envs.close()
    assert len(model.ep_info_buffer) >= 2
    assert restored.obs_rms.mean[-5:].sum() == pytest.approx(1, abs=1e-3)

    seen = []
    monkeypatch.setattr(model, "predict", lambda observation, **_: (seen.append(observation) or 0, None))
    evaluate_helpers(BLOCKS, {"it": Helper(model, "sips")}, episodes=1, baselines=False)
    assert np.min(seen) < 0  # Only normalising makes an entry negative.


def test_the_callback_logs_the_means_of_what_the_wrapper_reports():
    cook = Script("(fetch soup)", "(chop soup)", "(cook soup)")
    env = make_helper_env(
        partial(kitchen, "hum"), principal_actions=("fetch", "chop", "cook"), principal=cook
    )
    infos = [step[-1] for step in play(env, options={"goal": 0})[1:]]
    truths = np.array([info["goal_posterior"][0] for info in infos])
    reset = env.reset
    env.reset = lambda **_: reset(options={"goal": 0})
    model, notebook = PPO("MlpPolicy", env, n_steps=6, batch_size=6, n_epochs=1, seed=0), Notebook()
    model.set_logger(Logger(None, [notebook]))
    model.learn(6, GoalInferenceCallback())
    logged = {key.split("/")[1]: value for key, value in notebook.last.items() if "goal_inference" in key}
    assert logged == pytest.approx(
        {
            "true_goal_probability": truths.mean(),
            "log_loss": -np.log(truths).mean(),
            "top1_accuracy": 1,
            "entropy": np.mean([info["goal_entropy"] for info in infos]),
            "final_true_goal_probability": truths[-1],
        }
    )


def logged_by_callback(env):
    model = PPO("MlpPolicy", gym.wrappers.TimeLimit(env, 5), n_steps=32, batch_size=32, n_epochs=1, seed=0)
    model.learn(32, GoalInferenceCallback(), log_interval=None)
    return {key: value for key, value in model.logger.name_to_value.items() if "goal_inference" in key}


def test_the_callback_finds_the_true_goal_among_other_candidates():
    goals = ["(cooked soup)", "(cooked stew)"]
    same, swapped = (
        logged_by_callback(GoalInferenceWrapper(kitchen("hum", principal_actions=COOKING), g))
        for g in (goals, goals[::-1])
    )
    assert same["goal_inference/top1_accuracy"] > 0.8
    assert swapped == pytest.approx(same, abs=0.02)


class Alternating(gym.Env):
    """Its goal is east and west by turns, and is redrawn in each step. Only its observation tells of it."""

    action_space = gym.spaces.Discrete(1)
    observation_space = gym.spaces.Dict(
        dict.fromkeys(("achieved_goal", "desired_goal"), gym.spaces.Box(-9, 9, (1,), np.float64))
    )

    def reset(self, *, seed=None, options=None):
        self.steps = -1
        return self.step(0)[0], {}

    def step(self, action):
        self.steps += 1
        seen = {"achieved_goal": np.zeros(1), "desired_goal": np.array([(-1.0) ** self.steps])}
        return seen, 0.0, self.steps == 3, False, {}


def test_the_callback_scores_each_step_against_the_goal_that_held_at_it():
    env = GoalInferenceWrapper(Alternating(), goals=[(1,), (-1,)], prior=[9, 1])
    model = PPO("MultiInputPolicy", env, n_steps=6, batch_size=6, n_epochs=1, seed=0)
    logged = model.learn(6, GoalInferenceCallback(), log_interval=None).logger.name_to_value
    assert logged["goal_inference/top1_accuracy"] == pytest.approx(2 / 3)  # east, west, east
    assert logged["goal_inference/final_true_goal_probability"] > 0.8


def test_the_callback_leaves_out_a_true_goal_that_is_no_candidate():
    with pytest.warns(SipsGymWarning, match="leaves out") as caught:
        logged = logged_by_callback(GoalInferenceWrapper(kitchen(), ["(tired)", "(chopped soup)"]))
    assert len(caught) == 1
    assert list(logged) == ["goal_inference/entropy"]


@pytest.mark.parametrize("kind", [EvalCallback, MaskableEvalCallback])
@pytest.mark.filterwarnings("error:Training and eval env")
def test_evaluation_callbacks_take_a_plain_env_and_see_true_returns(kind):
    env = Monitor(make_helper_env(partial(kitchen, "hum"), "nothing", principal_actions=COOKING))
    callback = kind(env, eval_freq=4, n_eval_episodes=2, verbose=0)
    options = {"split": "all", "principal_actions": COOKING, "settings": QUICK}
    model = train_helper(partial(kitchen, "hum"), "nothing", steps=64, callback=[callback], **options)
    assert callback.last_mean_reward == -3
    assert {episode["r"] for episode in model.ep_info_buffer} == {-3}


def test_rewards_are_scaled_as_by_vec_normalize():
    cart = partial(gym.make, "CartPole-v1")
    ours, theirs = TrainingEnvs(cart, 2), VecNormalize(DummyVecEnv([cart] * 2), norm_obs=False)
    for envs in (ours, theirs):
        envs.seed(0), envs.reset()
    for actions in np.random.default_rng(0).integers(2, size=(40, 2)):
        assert ours.step(actions)[1] == pytest.approx(theirs.step(actions)[1])


def test_shaping_adds_the_same_to_every_return_from_a_start():
    plain, shaped = gym.make(WORDS), TrainingEnvs(partial(gym.make, WORDS), 1).envs[0]
    plain.reset(seed=0)
    at_start = plain.unwrapped.turns_left()

    def rewards_of(env, random_steps):
        choose, steps = at_random(0), itertools.count()
        episode = play(env, lambda *seen: choose(*seen) if next(steps) < random_steps else 0, seed=0)
        return [step[1] for step in episode[1:]]

    for random_steps in (0, 6):
        rewards = [rewards_of(env, random_steps) for env in (shaped, plain)]
        assert np.subtract(*rewards) @ 0.99 ** np.arange(len(rewards[0])) == pytest.approx(at_start)


def test_a_table_is_read_by_our_extractor(tmp_path):
    options = {"size": 6, "foods": 2, "pace": 1, "principal": lambda observation: 0}
    model = train_helper(FORAGING, "prior", steps=64, form="table", settings=QUICK, **options)
    model.save(tmp_path / "helper.zip")
    helper = Helper([model, MaskablePPO.load(tmp_path / "helper.zip")], "prior", "table")
    result = evaluate_helpers(FORAGING, {"it": helper}, episodes=1, max_steps=3, **options)
    assert isinstance(model.policy.features_extractor, GoalTableExtractor)
    assert list(result.outcomes) == ["no helper", "random helper", "it"]


def test_what_is_learned_of_one_action_holds_for_all_and_is_saved(tmp_path):
    options = {"words": ["tea", "eat", "mat"], "candidates": 2, "split": "all", "head_start": 0}
    model = train_helper(WORDS, "goal", steps=0, **options)
    model.policy.scores.weights.data = torch.tensor([1, 0, -0.5])  # Do what the goal wants, or else wait.
    model.save(tmp_path / "helper.zip")
    helpers = {"it": Helper(MaskablePPO.load(tmp_path / "helper.zip"), "goal")}
    assert evaluate_helpers(WORDS, helpers, episodes=20, baselines=False, **options).saving("it").low > 0.3


def test_the_callback_names_a_missing_wrapper():
    with pytest.raises(SipsGymError, match="GoalInferenceWrapper"):
        PPO("MlpPolicy", kitchen()).learn(1, GoalInferenceCallback())


def test_a_trained_policy_can_be_the_principal():
    solo = gym.wrappers.TimeLimit(kitchen().solo(), 20)
    cook = MaskablePPO("MlpPolicy", solo, n_steps=128, n_epochs=4, learning_rate=0.005, seed=0).learn(1024)
    env = make_helper_env(lambda: gym.wrappers.TimeLimit(kitchen(principal=cook), 20))
    for goal in (0, 1):
        episode = play(env, seed=0, options={"goal": goal})
        assert len(episode) == 1 + 3
        assert episode[-1][-1]["goal_posterior"].argmax() == goal
    with pytest.raises(SipsGymError, match=r"solo\(\)"):
        gym.make(BLOCKS, principal=cook)


def test_a_policy_can_be_the_principal_of_a_registered_env():
    principal = PPO("MlpPolicy", gym.make(BLOCKS).unwrapped.solo(), n_steps=64, n_epochs=1, seed=0).learn(64)
    env = make_helper_env(BLOCKS, principal=principal)
    first, second = ([step[0].tolist() for step in play(env, seed=0)] for _ in range(2))
    assert first == second
