"""Fits to paths: the compiled loss against the observer itself, and files of paths."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from sips_gym import SipsGymError, SpatialSIPS, fit_observer, infer_destination, make_observer
from sips_gym.agents.start_prior import StartPrior, Trips
from sips_gym.experiments import generate
from sips_gym.fitting.examples import read_examples
from sips_gym.fitting.path_loss import PathLoss
from sips_gym.scores import PROBABILITY_FLOOR
from tests.cli.running import sips_gym
from tests.fitting.samples import POINTS, feints

STEPS = 32  # Every fourth is scored.


def rough_paths():
    rng, examples = np.random.default_rng(0), []
    for goals in (POINTS, [*POINTS, (0, -5)]) * 2:
        goal = int(rng.integers(len(goals)))
        path = list(
            np.linspace(rng.normal(size=2), goals[goal], STEPS + 1) + rng.normal(0, 0.1, (STEPS + 1, 2))
        )
        path[5], path[12] = None, path[12] + 30
        examples.append((path, goals, goal))
    return read_examples(examples)


def plain_loss(settings, example):
    observer, losses = make_observer(example.world, settings), []
    observer.reset(example.start)
    for evidence in example.evidence:
        observer.observe(evidence)
        of_goal, of_having_one = observer.posterior[example.goal], 1 - observer.no_goal_probability
        losses.append(-np.log(np.array([of_goal, of_having_one]) + PROBABILITY_FLOOR) @ (1, 0.1))
    return np.mean(losses[3::4])


def test_the_compiled_loss_is_the_observers():
    examples, settings = rough_paths(), SpatialSIPS()
    settings = replace(settings, agent=replace(settings.agent, second_thoughts=0.3))
    loss = PathLoss(examples, settings.stride, learns_starts=False)
    assert loss(settings).sum() == pytest.approx(sum(plain_loss(settings, each) for each in examples))


def test_each_path_is_scored_with_the_trips_of_the_others():
    examples, settings = rough_paths(), SpatialSIPS()

    def with_trips_of_others(example):
        (other,) = (
            each
            for each in examples
            if each is not example and each.world.goal_names == example.world.goal_names
        )
        trips = Trips(other.world.points, [other.start], [other.goal])
        return plain_loss(replace(settings, start_prior=StartPrior(trips=[trips])), example)

    loss = PathLoss(examples, settings.stride)
    assert loss(settings).sum() == pytest.approx(sum(map(with_trips_of_others, examples)))


def test_a_fit_learns_which_goals_are_likely_from_which_starts():
    starts = [(-0.5 - n / 100, -30) for n in range(8)] + [(0.5 + n / 100, 30) for n in range(8)]
    examples = [(np.linspace(start, POINTS[n // 8], 4), POINTS, n // 8) for n, start in enumerate(starts)]
    settings = fit_observer(examples, held_out=0)
    for goal, start in enumerate([(0, -30), (0, 30)]):
        assert infer_destination([start, start], POINTS, observer=settings)[1, goal] > 0.7


def test_recorded_episodes_of_a_spatial_env_are_fitted(tmp_path):
    def pushes_to_its_side(observation, goal):
        return 2 * goal

    options = {"goals": [(-1.2,), (0.5,)], "position": lambda _, observation: observation[:1]}
    env = gym.make("MountainCar-v0", max_episode_steps=12)
    file = generate(tmp_path / "cars.jsonl", env, pushes_to_its_side, episodes=10, jobs=1, **options)
    fitted = fit_observer(file, held_out=0)
    assert fitted.agent != SpatialSIPS().agent
    assert list(fitted.start_prior.trips[0].chosen) == [episode.goal for episode in file.episodes]


def write_paths(file, **changes):
    lines = [{"path": path.tolist(), "goals": POINTS, "goal": goal} for path, _, goal, *_ in feints(10)]
    lines[1] |= {"walls": ["..", ".."], "cell_size": 8, "origin": [-8, -4], **changes}
    lines[2] |= {"goals": dict(zip(("left", "right"), POINTS, strict=True))}
    lines[2]["goal"] = ("left", "right")[lines[2]["goal"]]
    file.write_text("\n".join(map(json.dumps, lines)))
    return file


def test_a_file_of_paths_is_read_as_the_same_tuples_are(tmp_path):
    found, expected = read_examples(write_paths(tmp_path / "paths.jsonl")), read_examples(feints(10))
    assert [each[1:] for each in found] == [each[1:] for each in expected]
    assert found[1].world.obstacles == expected[1].world.obstacles


def test_the_command_fits_a_file_of_paths(tmp_path):
    sips_gym(
        "fit", write_paths(tmp_path / "paths.jsonl"), "--held-out", 0, "-o", out := tmp_path / "mine.json"
    )
    path = feints(1)[0][0][:5]
    assert infer_destination(path, POINTS, observer=out)[-1].max() < infer_destination(path, POINTS)[-1].max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal": 2}, "from 0 to 1"),
        ({"path": [[0, 0, 0]]}, "points of 2 numbers"),
        ({"walls": ["..", "."]}, "strings of one length"),
        ({"cell_size": -1}, "cell_size"),
    ],
)
def test_a_bad_line_is_refused_with_its_number(tmp_path, changes, message):
    with pytest.raises(SipsGymError, match=rf"paths\.jsonl.*2.*{message}"):
        fit_observer(write_paths(tmp_path / "paths.jsonl", **changes))


def test_a_learned_prior_follows_the_labels_of_the_columns(tmp_path):
    goals = pd.DataFrame([(10, 5), (5, 10)], columns=["x", "y"])
    path = pd.DataFrame(np.linspace((1, 0), (10, 5), 4), columns=["x", "y"])
    fit_observer([(path, goals, 0)] * 10, held_out=0).save(file := tmp_path / "mine.json")
    found, swapped = (infer_destination(path, each, observer=file) for each in (goals, goals[["y", "x"]]))
    np.testing.assert_allclose(swapped, found)
