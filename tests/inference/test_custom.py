"""Whatever a user's observer, kind, heuristic or prior returns is copied and checked."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import sips_gym
from sips_gym import GoalInferenceWrapper, Observer, SipsGymError, SipsGymWarning, infer_goals, make_observer
from sips_gym.experiments import benchmark, generate, infer_trajectories
from tests.inference.tiny import LEFT, Ring, posteriors
from tests.trajectories.samples import DOMAIN, GOALS, HALL, PROBLEM


class InPlace(Observer):
    """Multiplies the odds of the first goal at each step, in one array."""

    posterior = None

    def __init__(self, world, prior, odds=2):
        super().__init__(world, prior)
        self.odds = odds

    def reset(self, state):
        self.posterior = self.prior.copy()

    def update(self, action, state):
        self.posterior[0] *= self.odds
        self.posterior /= self.posterior.sum()

    def intervene(self, state):
        pass


def first_goal_after(steps, goals, odds=2):
    return [odds**step / (odds**step + goals - 1) for step in range(steps + 1)]


def test_a_posterior_that_is_updated_in_place_is_copied_at_each_step(tmp_path):
    plan = ["(slide c b)", "(slide b a)"]
    certain = DOMAIN.replace("(probabilistic 0.5 ", "(and ")
    rows = infer_goals(certain, PROBLEM, GOALS, plan, observer=partial(InPlace, odds=3))
    assert rows[:, 0] == pytest.approx(first_goal_after(2, 2, odds=3))

    env = GoalInferenceWrapper(HALL.make(), observer=InPlace)
    assert env.goal_posterior == pytest.approx([1 / 3] * 3)
    infos = [env.reset(seed=0)[1], *(env.step(env.unwrapped.action_index("(left)"))[-1] for _ in range(2))]
    assert [info["goal_posterior"][0] for info in infos] == pytest.approx(first_goal_after(2, 3))

    generate(path := tmp_path / "a.jsonl", HALL, episodes=1, jobs=1)
    (found,) = infer_trajectories(path, InPlace)
    expected = first_goal_after(len(found.episode.actions), 3)
    assert found.posteriors[:, 0] == pytest.approx(expected)
    (row,) = benchmark(
        path, suites="accuracy", observers=[partial(InPlace, odds=2)], out=tmp_path / "out", jobs=1
    ).episode_scores()
    assert row["observer"] == "InPlace(odds=2)"
    quartiles = sips_gym.scores.quartiles(len(expected))
    assert row["probability"] == pytest.approx(np.mean([expected[step] for step in quartiles]))


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"posterior": [1, 2, 3]}, "must sum to 1, but sums to 6"),
        ({"posterior": [np.nan, 0.5, 0.5]}, "cannot be NaN or negative"),
        ({"posterior": [-0.5, 1, 0.5]}, "cannot be NaN or negative"),
        ({"posterior": [0.5, 0.5]}, "must be 3 numbers"),
        ({"posterior": {"red": 1}}, "must be 3 numbers"),
        ({"no_goal_probability": 7}, "no_goal_probability must be a number from 0 to 1"),
        ({"log_probability": np.nan}, "log_probability must be a number"),
    ],
)
def test_an_invalid_output_is_an_error_that_names_the_observer(outputs, message):
    class Faulty(InPlace):
        no_goal_probability = 0.0

        def update(self, action, state):
            vars(self).update(outputs)

    env = GoalInferenceWrapper(HALL.make(), observer=Faulty)
    env.reset(seed=0)
    with pytest.raises(SipsGymError, match=f"Faulty.*{message}"):
        env.step(env.unwrapped.action_index("(left)"))
    with pytest.raises(SipsGymError, match=message):
        posteriors(make_observer(Ring(), Faulty), 2, [(LEFT, 1)])


@pytest.mark.parametrize("values", [[np.nan, 1, 1], [-1, 1, 1], [[1, 1, 1]], "sure"])
@pytest.mark.parametrize("name", ["step_likelihoods", "kind_posterior"])
def test_a_diagnostic_is_checked_too(name, values):
    faulty = type("Faulty", (InPlace,), {name: values})
    with pytest.raises(SipsGymError, match=f"Faulty.{name} must be .* numbers of 0 or more"):
        GoalInferenceWrapper(HALL.make(), observer=faulty, diagnostics=[name]).reset()


def test_an_observer_that_changes_its_prior_is_warned_of():
    class Forgetful(InPlace):
        def reset(self, state):
            self.posterior = self.prior

    env = GoalInferenceWrapper(HALL.make(), observer=Forgetful)
    env.reset(seed=0)
    env.step(env.unwrapped.action_index("(left)"))
    with pytest.warns(SipsGymWarning, match=r"Forgetful has changed its prior.*prior\.copy"):
        env.reset()


def test_a_class_gets_the_seed_if_it_takes_one():
    class Seeded(InPlace):
        def __init__(self, world, prior, seed):
            super().__init__(world, prior, odds=seed)

    assert make_observer(Ring(), Seeded, seed=7).odds == 7
    assert make_observer(Ring(), partial(Seeded, seed=4), seed=7).odds == 4


class Unfinished(Observer):
    def reset(self, state):
        pass


class MakesNothing:
    def make_observer(self, world, prior, seed):
        return None


@pytest.mark.parametrize(
    ("observer", "message"),
    [
        (Unfinished, "must define intervene, posterior, update"),
        (partial(InPlace, oods=3), r"must take \(world, prior\).*oods"),
        (MakesNothing(), "must return an Observer, not None"),
    ],
)
def test_a_class_that_cannot_be_an_observer_is_refused(observer, message):
    with pytest.raises(SipsGymError, match=message):
        make_observer(Ring(), observer)


class Leftward:
    """Goes left for the first goal, and right for the others."""

    def __init__(self, reuses_array):
        self.table = np.zeros((3, 3)) if reuses_array else None

    def action_probabilities(self, situation):
        table = np.zeros((3, 3)) if self.table is None else self.table
        left = 0.5 + situation.state / 20
        for row, action in zip(table, situation.actions, strict=True):
            row[:] = {0: [left, 1 - left, 0.5], 1: [1 - left, left, 0.5]}.get(action, 0)
        return table


def test_a_kind_may_fill_one_array_again():
    steps = [(0, 1), (1, 2), (1, 3), (0, 2), (0, 1)]
    fresh, reused = (
        posteriors(make_observer(Ring(), sips_gym.CollapsedSIPS(agent=Leftward(reuses))), 2, steps)
        for reuses in (False, True)
    )
    assert np.ptp(fresh[-1]) > 0.01
    np.testing.assert_array_equal(reused, fresh)


@pytest.mark.parametrize("estimate", [np.nan, -1, None, "far", [1, 2]])
@pytest.mark.parametrize("observer", ["sips", "sips-paper"])
def test_a_worlds_heuristic_must_give_costs(estimate, observer):
    class Faulty(Ring):
        def heuristic(self, cell, goal):
            return estimate

    with pytest.raises(SipsGymError, match="a heuristic must give 0 or more"):
        posteriors(make_observer(Faulty(), observer), 2, [(LEFT, 1)])


@pytest.mark.parametrize("drawn", [0.5, None, np.array([0.2, 0.8])])
def test_a_prior_function_must_give_a_goal(drawn):
    with pytest.raises(SipsGymError, match="must give a goal's index or name"):
        make_observer(Ring(), prior=lambda rng: drawn)


def test_a_prior_is_copied_when_it_is_given():
    env = GoalInferenceWrapper(
        gym.make("sips_gym/DoorsKeysGems-v0"), prior=(weights := np.array([2.0, 1, 1]))
    )
    weights[0] = 100
    assert env.reset(seed=0)[1]["goal_posterior"] == pytest.approx([0.5, 0.25, 0.25])
