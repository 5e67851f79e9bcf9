import json
from dataclasses import dataclass
from typing import ClassVar

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    CollapsedSIPS,
    GoalInferenceWrapper,
    SipsGymError,
    SipsGymWarning,
    fit_observer,
    infer_destination,
    infer_goals,
)
from sips_gym.experiments import benchmark, generate, read_trajectories
from tests.cli.running import sips_gym
from tests.fitting.samples import POINTS, feints, walk, walks
from tests.trajectories.samples import HALL, edit


@dataclass(frozen=True)
class Drifter:
    """A user's kind, which is the very model of `walks`."""

    steadiness: float = 0.95
    fit_ranges: ClassVar = {"steadiness": (0.5, 0.99)}

    def action_probabilities(self, situation):
        costs = situation.estimates()
        chances = np.where(costs == costs[1:].min(axis=0), self.steadiness, 1 - self.steadiness)
        chances[0] = 0  # It never waits.
        return chances / chances.sum(axis=0)


@pytest.fixture(scope="module")
def fitted():
    return fit_observer(walks(150, 0.65, steps=3))


@pytest.fixture
def episodes(tmp_path):
    generate(path := tmp_path / "hall.jsonl", HALL, episodes=6, jobs=1)
    return path


def test_the_fit_comes_near_the_exact_posterior(fitted):
    exact = 0.65**2 / (0.65**2 + 0.35**2)
    assert infer_goals(*walk([1, 1], 1)[:4], observer=fitted)[-1, 1] == pytest.approx(exact, abs=0.08)
    assert fitted.held_out.examples == 30
    assert fitted.held_out.fitted < fitted.held_out.unfitted
    assert fitted.held_out.guess == pytest.approx(np.log(2))


def test_a_users_kind_is_fitted_by_the_fields_that_it_offers_and_cannot_be_saved(tmp_path):
    settings = fit_observer(walks(200, 0.7), start=CollapsedSIPS(agent=Drifter()), held_out=0)
    assert settings.agent.kinds[0].steadiness == pytest.approx(0.7, abs=0.05)
    assert settings.held_out is None
    with pytest.raises(SipsGymError, match=r"Drifter.* cannot be saved"):
        settings.save(tmp_path / "mine.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:on the 1 examples")
def test_held_out_labels_do_not_reach_the_fit():
    start, examples = CollapsedSIPS(agent=Drifter()), [walk([1] * steps, 1) for steps in (2, 3, 4)]
    first = fit_observer(examples, start=start)
    flipped = [
        fit_observer([*examples[:n], (*examples[n][:4], 0), *examples[n + 1 :]], start=start)
        for n in range(3)
    ]
    (same,) = (settings for settings in flipped if settings.agent == first.agent)
    assert same.held_out.fitted > first.held_out.fitted


def test_a_fit_that_does_worse_warns():
    contrary = [walk([1, 1], 1), walk([1, 1], 0)]
    with pytest.warns(SipsGymWarning, match="worse than the .* that it began with"):
        fit_observer(contrary, start=CollapsedSIPS(agent=Drifter(0.6)), held_out=0.5)


def test_saved_settings_give_the_same_posteriors_wherever_an_observer_is_named(fitted, episodes, tmp_path):
    fitted.save(path := tmp_path / "mine.json")
    plan = walk([1, -1, -1], 0)[:4]
    for observer in (path, str(path)):
        np.testing.assert_array_equal(
            infer_goals(*plan, observer=observer), infer_goals(*plan, observer=fitted)
        )
    GoalInferenceWrapper(gym.make("FrozenLake-v1"), [3, 15], observer=path).reset()
    observers = {"file": path, "settings": fitted}
    report = benchmark(
        episodes, suites="accuracy", observers=observers, seeds=1, jobs=1, out=tmp_path / "out"
    )
    one, other = report.tables["accuracy"].rows
    assert one[2:] == other[2:]


@pytest.mark.filterwarnings("ignore:on the 2 examples")
def test_the_command_fits_a_file_and_keeps_what_is_there(episodes, tmp_path):
    edit(episodes, 2, goal=None, goal_name=None)
    command = ["fit", episodes, "--held-out", 0.4, "-o", out := tmp_path / "mine.json"]
    with pytest.warns(SipsGymWarning, match="1 of 6 episodes"):
        printed = sips_gym(*command)
    assert "on 2 held-out trajectories" in printed
    assert f"{json.loads(out.read_text())['held_out']['fitted']:.2f}" in printed
    assert sips_gym("infer", episodes, "--json", "--observer", out) != sips_gym("infer", episodes, "--json")
    with pytest.raises(SipsGymError, match="this file exists"):
        sips_gym(*command)
    with pytest.raises(SipsGymError, match="one of the files to fit to"):
        sips_gym("fit", episodes, "-o", episodes, "--overwrite")


def test_the_command_checks_its_output_path_before_it_fits(tmp_path):
    (tmp_path / "plain").touch()
    with pytest.raises(SipsGymError, match="plain is a file, not a folder"):
        sips_gym("fit", tmp_path / "absent.jsonl", "-o", tmp_path / "plain" / "observer.json")


def test_paths_are_fitted_and_saved(tmp_path):
    settings = fit_observer(feints(15))
    assert settings.held_out.fitted < 0.8 * min(settings.held_out.unfitted, settings.held_out.guess)
    settings.save(file := tmp_path / "paths.json")
    path, goals, *_ = feints(1)[0]
    found, expected = (infer_destination(path, goals, observer=each) for each in (file, settings))
    np.testing.assert_array_equal(found, expected)


def test_episodes_under_a_policy_are_fitted_and_saved(tmp_path):
    def guesses_its_goal(observation, goal, action):
        asked.append(goal)
        return np.log(0.9 if action == goal else 0.1)

    def is_often_wrong(observation, goal):
        return goal if rng.random() < 0.65 else 1 - goal

    asked, rng, options = [], np.random.default_rng(0), {"goals": [0, 1], "policy": guesses_its_goal}
    env = gym.make("CartPole-v1", max_episode_steps=4)
    file = generate(tmp_path / "poles.jsonl", env, is_often_wrong, episodes=60, jobs=1, **options)
    settings = fit_observer(read_trajectories(tmp_path / "poles.jsonl", **options), held_out=0)
    assert len(asked) == 4 * sum(len(episode.actions) for episode in file.episodes)  # each goal and action
    settings.save(tmp_path / "poles.json")
    watched = GoalInferenceWrapper(env, observer=tmp_path / "poles.json", **options)
    watched.reset(seed=0)
    assert watched.step(1)[-1]["goal_posterior"][1] == pytest.approx(0.65, abs=0.07)


def test_progress_is_told_of_each_stage():
    stages = []
    fit_observer(
        walks(40, 0.6), start=CollapsedSIPS(agent=Drifter()), progress=lambda *told: stages.append(told)
    )
    assert {("searching", 32, 32), ("scoring", 8, 8)} <= set(stages)
    assert any(what == "fitting" and done for what, done, _ in stages)


@pytest.mark.parametrize(
    ("examples", "arguments", "message"),
    [
        ([], {}, "none to fit"),
        ([walk([1], 0), walk([], 0)], {}, "none to fit"),
        (3, {}, "examples must be a trajectory file or a list"),
        ([walk([1], 0)[:4]], {}, "example 0: expected a trajectory file"),
        ([([(0, 0, 0)], POINTS, 0)], {}, "example 0: the path must be"),
        ([*feints(2), walk([1], 0)], {}, "fit each apart"),
        (feints(2), {"start": "sips-human"}, "only the agent's position is known"),
        ([walk([1], 0), walk([1], 2)], {}, "example 1: the goal must be a whole number from 0 to 1"),
        ([(*walk([], 0)[:3], [None, None], 0)], {"held_out": 0}, "nothing to fit"),
        (walks(2, 1), {"held_out": 1}, "held_out must be"),
        (walks(2, 1), {"start": "birl"}, "can be fitted, not 'birl'"),
    ],
)
def test_bad_examples_are_refused_with_the_cause(examples, arguments, message):
    with pytest.raises(SipsGymError, match=message):
        fit_observer(examples, **arguments)
