import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, GoalPosteriorObservation, SipsGymError
from sips_gym.experiments import EnvRecipe, TrainedPolicy, generate, infer_trajectories
from tests.trajectories.samples import HALL

torch = pytest.importorskip("torch")
sb3 = pytest.importorskip("stable_baselines3")
contrib = pytest.importorskip("sb3_contrib")

LAKE = EnvRecipe("FrozenLake-v1", {"is_slippery": False}, max_steps=1)
LONG_LAKE = EnvRecipe("FrozenLake-v1", {"is_slippery": False, "desc": ["S" + "F" * 700 + "G"]}, max_steps=600)


@pytest.mark.parametrize(
    ("algorithm", "policy"),
    [
        (sb3.PPO, "MlpPolicy"),
        (sb3.A2C, "MlpPolicy"),
        (sb3.DQN, "MlpPolicy"),
        (contrib.QRDQN, "MlpPolicy"),
        (contrib.RecurrentPPO, "MlpLstmPolicy"),
    ],
)
def test_a_saved_model_acts_as_its_predict_does_and_so_does_very_little_noise(tmp_path, algorithm, policy):
    recipe = EnvRecipe("FrozenLake-v1", {"desc": ["SFF", "FFF", "FFG"]}, max_steps=12)
    model = algorithm(policy, env := recipe.make(), seed=0)
    model.save(tmp_path / "model")
    (episode,) = generate(tmp_path / "a.jsonl", recipe, model, episodes=1, jobs=1).episodes
    observation, memory = env.reset(seed=episode.seed)[0], None
    for action in episode.actions:
        expected, memory = model.predict(observation, memory, deterministic=True)
        assert action == expected
        observation = env.step(action)[0]
    sharp = TrainedPolicy(tmp_path / "model", rationality=1e9)
    assert generate(tmp_path / "b.jsonl", recipe, sharp, episodes=1, jobs=1).episodes == (episode,)


@pytest.mark.parametrize("algorithm", [sb3.DQN, sb3.PPO])
def test_noise_is_a_softmax_of_the_scores(path, algorithm):
    model, scores = algorithm("MlpPolicy", LONG_LAKE.make()), np.array([0.0, 0.5, 1.0, -1.0])
    layer = model.policy.q_net.q_net[-1] if algorithm is sb3.DQN else model.policy.action_net
    layer.weight.data[:], layer.bias.data[:] = 0, torch.tensor(scores)
    file = generate(path, LONG_LAKE, TrainedPolicy(model, rationality=2), episodes=1, jobs=1)
    shares = np.bincount(file.episodes[0].actions, minlength=4) / LONG_LAKE.max_steps
    np.testing.assert_allclose(shares, np.exp(2 * scores) / np.exp(2 * scores).sum(), atol=0.05)


def test_a_maskable_policy_takes_only_actions_that_apply(path):
    recipe = EnvRecipe(HALL.id, HALL.kwargs, max_steps=30)
    agent = TrainedPolicy(contrib.MaskablePPO("MlpPolicy", env := recipe.make()), rationality=0)
    for episode in generate(path, recipe, agent, episodes=2, jobs=1).episodes:
        env.reset()
        assert not any(env.step(env.unwrapped.action_index(a))[-1]["invalid_action"] for a in episode.actions)


def test_the_file_records_the_env_beneath_the_models_wrappers(path):
    wrapper = gym.wrappers.FlattenObservation
    model = sb3.PPO("MlpPolicy", wrapper(LAKE.make()))
    with pytest.raises(SipsGymError, match="trained on observations in Box"):
        generate(path, LAKE, model, jobs=1)
    generate(path, LAKE, TrainedPolicy(model, wrappers=[wrapper]), episodes=2, jobs=1)
    assert len(list(infer_trajectories(path))) == 2


def test_a_models_normalised_observations_are_kept(path):
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    recipe = EnvRecipe(HALL.id, HALL.kwargs, max_steps=1)
    model = sb3.PPO("MlpPolicy", envs := VecNormalize(DummyVecEnv([recipe.make])), seed=0)
    raw = recipe.make().reset()[0]
    envs.obs_rms.mean[:] = 2 * raw  # which negates the observation
    expected = model.predict(envs.normalize_obs(raw), deterministic=True)[0]
    assert expected != model.predict(raw, deterministic=True)[0]
    (episode,) = generate(path, recipe, model, episodes=1, jobs=1).episodes
    assert episode.actions == (recipe.make().unwrapped.action_names[expected],)


def test_other_weights_do_not_resume_a_file(path):
    generate(path, LAKE, sb3.PPO("MlpPolicy", LAKE.make(), seed=0), episodes=1, jobs=1)
    with pytest.raises(SipsGymError, match=r"its agent\.weights is"):
        generate(path, LAKE, sb3.PPO("MlpPolicy", LAKE.make(), seed=1), episodes=2, jobs=1)


def test_a_missing_or_damaged_model_is_an_error(tmp_path):
    (tmp_path / "model.zip").write_text("not a model")
    with pytest.raises(SipsGymError, match="not a saved Stable-Baselines3 model"):
        TrainedPolicy(tmp_path / "model.zip")
    with pytest.raises(SipsGymError, match=r"did you mean 'model\.zip'"):
        TrainedPolicy(tmp_path / "modle.zip")


def test_a_helpers_episodes_are_labelled_with_the_goal_that_the_principal_pursues(path):
    recipe = EnvRecipe("sips_gym/AssistDoorsKeysGems-v0")
    wrappers = [GoalInferenceWrapper, GoalPosteriorObservation]
    model = contrib.MaskablePPO("MlpPolicy", GoalPosteriorObservation(GoalInferenceWrapper(recipe.make())))
    model.policy.action_net.bias.data[0] = 100  # It always waits.
    helper = TrainedPolicy(model, wrappers=wrappers)
    generate(path, recipe, helper, episodes=3, goal="blue gem", jobs=1)
    endings = [(found.episode.outcome, found.posteriors[-1].argmax()) for found in infer_trajectories(path)]
    assert endings == [("reached", 2)] * 3
    with pytest.raises(SipsGymError, match="own goals"):
        generate(path, recipe, helper, goals=["(has key1)"], overwrite=True, jobs=1)
