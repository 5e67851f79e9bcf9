import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import SipsGymError
from sips_gym.assistance import Evaluation, Helper, evaluate_helpers, make_helper_env
from sips_gym.assistance.scores import Outcomes
from tests.assistance.envs.samples import BLOCKS, kitchen, play


class Obedient:
    """Prepares the dish that it is told of."""

    def predict(self, observation, deterministic):
        return 1 + observation[-2:].argmax(), None


class Witness:
    """Waits, and keeps what it sees."""

    def __init__(self):
        self.seen = []

    def predict(self, observation, deterministic):
        self.seen.append(observation)
        return 0, None


def evaluation(**steps):
    rows = {name.replace("_", " "): np.atleast_2d(np.array(row, float)) for name, row in steps.items()}
    return Evaluation({name: Outcomes(row, (row < 100).astype(float)) for name, row in rows.items()})


def test_a_helper_gains_from_the_true_goal_and_less_from_a_random_one():
    helpers = {"told": Helper(Obedient(), "goal"), "misled": Helper([Obedient(), Obedient()], "random goal")}
    result = evaluate_helpers(kitchen, helpers, episodes=100, split="all")
    baselines = ["no helper", "random helper", "planning helper", "planning helper with the prior"]
    assert list(result.outcomes) == [*baselines, "told", "misled"]
    assert result.steps("no helper") == pytest.approx((3, 3, 3))
    assert result.saving("told").mean == pytest.approx(2 / 3)
    assert result.outcomes["misled"].steps.shape == (2, 100)
    assert 0.35 < result.recovered("misled", of="told").mean < 0.65
    assert "| told | 100.0% (96.3% to 100.0%) | 1.0 (1.0 to 1.0) | 67% (67% to 67%) |" in str(result)


def test_every_helper_gets_the_same_episodes_from_the_test_starts():
    witnesses = {knows: Witness() for knows in ("nothing", "goal", "random goal", "sips")}
    helpers = {knows: Helper(witness, knows) for knows, witness in witnesses.items()}
    result = evaluate_helpers(BLOCKS, helpers, episodes=6, baselines=False)
    plain = np.array(witnesses.pop("nothing").seen)
    for witness in witnesses.values():
        assert (np.array(witness.seen)[:, : plain.shape[1]] == plain).all()

    firsts = (result.outcomes["nothing"].steps.cumsum() - result.outcomes["nothing"].steps[0]).astype(int)
    env = gym.make(BLOCKS, split="test")
    for seed, first in zip(np.random.SeedSequence(0).generate_state(6).tolist(), firsts, strict=True):
        assert (env.reset(seed=seed)[0] == plain[first]).all()


def test_the_prior_has_the_features_of_a_posterior_that_never_moves():
    prior, sips = (play(make_helper_env(kitchen, knows), seed=0) for knows in ("prior", "sips"))
    assert prior[0][0].tolist() == sips[0][0].tolist()
    assert {tuple(step[0][-2:]) for step in prior} == {(0.5, 0.5)}
    assert sips[-1][0][-2:].max() > 0.8


def test_being_told_the_goal_is_the_same_as_the_env_showing_it():
    told, shown = make_helper_env(BLOCKS, "goal"), gym.make(BLOCKS, show_goal=True)
    assert told.observation_space == shown.observation_space
    np.testing.assert_equal(*([step[0] for step in play(env, seed=0)] for env in (told, shown)))


def test_a_policy_gets_its_memory_back_until_the_episode_ends():
    class Counter:
        def __init__(self):
            self.calls = []

        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            self.calls.append((state, episode_start.item()))
            return 0, (state or 0) + 1

    helper, principal = Counter(), Counter()
    options = {"episodes": 2, "max_steps": 3, "baselines": False, "split": "all", "principal": principal}
    evaluate_helpers(kitchen, {"it": Helper(helper)}, **options)
    episode = [(None, True), (1, False), (2, False)]
    assert helper.calls == episode * 2
    assert principal.calls == episode * 4


def test_a_function_of_the_observation_is_played_as_scripted():
    helpers = {"told": Helper.scripted(lambda seen: 1 + seen[-2:].argmax(), "goal")}
    assert evaluate_helpers(kitchen, helpers, episodes=9, split="all").steps("told").mean == 1


def test_the_share_of_a_gap_can_be_counted_from_any_helper():
    result = evaluation(no_helper=[50, 50], blind=[20, 20], ours=[14, 14], told=[10, 10])
    assert result.recovered("ours", of="told", against="blind") == pytest.approx((0.6, 0.6, 0.6))


def test_an_episode_that_is_cut_off_fails_with_all_its_turns():
    result = evaluate_helpers(kitchen, episodes=5, baselines=False, max_steps=2, split="all")
    assert (result.steps("no helper").mean, result.success_rate("no helper").mean) == (2, 0)


def test_intervals_cover_the_true_mean_as_often_as_they_claim():
    rng = np.random.default_rng(0)
    intervals = [evaluation(no_helper=rng.normal(20, 5, 50)).steps("no helper") for _ in range(100)]
    assert 88 <= sum(low < 20 < high for _, low, high in intervals) <= 99


def test_comparisons_are_paired_and_allow_for_the_spread_of_runs():
    alone = np.random.default_rng(0).uniform(10, 50, 40)
    result = evaluation(no_helper=alone, steady=[0.8 * alone] * 3, erratic=np.outer([0.6, 0.8, 1], alone))
    assert result.saving("steady") == pytest.approx((0.2, 0.2, 0.2))
    assert result.saving("erratic") == pytest.approx((0.2, 0, 0.4), abs=0.07)
    assert np.isnan(result.recovered("steady", of="no helper").mean)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Helper("assistant.zip"), "predict method"),
        (lambda: evaluate_helpers(BLOCKS, {"mine": Helper(lambda seen: seen[0])}), r"Helper.scripted\(f\)"),
        (lambda: evaluate_helpers(BLOCKS, {"mine": Helper(lambda seen: 0)}), r"Helper.scripted\(f\)"),
        (lambda: Helper([]), "predict method"),
        (lambda: evaluate_helpers(BLOCKS, {"mine": Obedient()}), "as Helper"),
        (lambda: evaluate_helpers(BLOCKS, [Helper(Obedient())]), "by name"),
        (lambda: evaluate_helpers(BLOCKS, {"no helper": Helper(Obedient())}), "taken"),
        (lambda: evaluate_helpers(BLOCKS, episodes=0), "episodes"),
        (lambda: evaluate_helpers(kitchen()), "as an id or as a function"),
        (lambda: make_helper_env("sips_gym/Taxi-v0"), "needs an assistance env"),
        (lambda: make_helper_env("sips_gym/AssistBlocks-v0"), "cannot make"),
        (lambda: make_helper_env(BLOCKS, form="tabel"), "did you mean 'table'"),
        (lambda: make_helper_env(BLOCKS, "gaol"), "did you mean 'goal'"),
        (lambda: make_helper_env(BLOCKS, show_goal=True), 'knows="goal"'),
        (lambda: evaluation(no_helper=[1]).steps("PPO"), "unknown helper"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()


def test_only_training_loads_the_extra():
    code = (
        "import sys; from sips_gym.assistance import PlanningHelper, evaluate_helpers, train_helper;"
        "assert not {'torch', 'stable_baselines3', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
