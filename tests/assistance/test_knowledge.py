"""What `make_helper_env` does with a user's own env and arguments."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import ObservationNoise, SipsGymError, SipsGymWarning, SpatialSIPS
from sips_gym.assistance import evaluate_helpers, make_helper_env
from tests.assistance.envs.samples import CRATES, GAME, Crates, Script, kitchen, play, walk


class Fuelled(Crates):
    """The helper sees its fuel before its place."""

    observation_space = gym.spaces.Tuple([Crates.observation_space[0], gym.spaces.Box(0, 99, (3,), int)])

    def observe(self):
        return self.places[0], np.array([99, *self.places[1]])


class Noisy(Crates):
    def __init__(self, noise):
        self.noise = noise


class Configured(Crates):
    def __init__(self, **config):
        self.noise = config["noise"]


@pytest.mark.parametrize("info", [{}, {"true_goal": 4}])
def test_an_env_that_names_no_candidate_gives_one_warning(info):
    class Silent(Crates):
        def reset(self, **arguments):
            return super().reset(**arguments)[0], info

    env = make_helper_env(Silent, **GAME)
    with pytest.warns(SipsGymWarning, match='info\\["true_goal"\\]') as caught:
        play(env, seed=0), play(env, seed=1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("make", "arguments"), [(Crates, {}), (Fuelled, {"helper_position": lambda env, seen: seen[1:]})]
)
def test_goals_are_described_from_the_helper(make, arguments):
    env = make_helper_env(make, "goal", **GAME, **arguments)
    observation, info = env.reset(seed=0)
    offset = CRATES[info["true_goal"]] - env.unwrapped.game.unwrapped.places[1]
    assert observation[-3:-1].tolist() == offset.tolist()


def test_another_layout_needs_helper_position_only_where_goals_are_described():
    with pytest.raises(SipsGymError, match="helper_position="):
        make_helper_env(Fuelled, **GAME)
    assert make_helper_env(Fuelled, form="posterior", **GAME).reset(seed=0)[0][-4:].sum() == 1


@pytest.mark.parametrize("make", [Crates, lambda **arguments: Crates()])
def test_policy_reaches_the_wrapper(make):
    def log_probability(place, goal, action):
        return np.log(0.8 if action == walk(place, goal) else 0.05)

    env = make_helper_env(make, watch=0, principal=walk, goals=range(4), policy=log_probability)
    info = play(env, seed=0)[4][-1]
    assert info["goal_posterior"][info["true_goal"]] > 0.9


def test_the_wrappers_other_arguments_reach_it():
    stubborn, unseen = SpatialSIPS(goal_switch=0.3), ObservationNoise(flip=0, sigma=0, missing=1.0)
    usual, tuned, blind = (
        play(make_helper_env(Crates, **GAME, **arguments), seed=0)[-1][-1]
        for arguments in ({}, {"observer": stubborn, "diagnostics": ["kind_posterior"]}, {"noise": unseen})
    )
    assert "kind_posterior" in tuned
    assert tuned["goal_posterior"].tolist() != usual["goal_posterior"].tolist()
    assert blind["goal_posterior"] == pytest.approx([0.25] * 4)
    assert make_helper_env(kitchen, "prior", prior=[1, 3]).reset()[0][-2:].tolist() == [0.25, 0.75]


def test_the_true_goal_is_found_among_other_candidates():
    env = make_helper_env(kitchen, "goal", goals=["(cooked stew)", "(cooked soup)"])
    assert env.reset(options={"goal": 0})[0][-2:].tolist() == [0, 1]


@pytest.mark.parametrize("make", [Noisy, partial(Noisy), lambda **arguments: Noisy(**arguments), Configured])
def test_an_envs_own_argument_of_the_same_name_stays_its_own(make):
    env = make_helper_env(make, **GAME, noise=0.5, diagnostics=["kind_posterior"])
    assert env.unwrapped.game.unwrapped.noise == 0.5
    assert "kind_posterior" in env.reset(seed=0)[1]


def test_an_assistance_env_gets_a_time_limit_unless_the_user_sets_one():
    idle = partial(kitchen, principal=Script(*["(--)"] * 300), split="all")

    def turns(env, **options):
        return (
            evaluate_helpers(env, episodes=1, baselines=False, split="all", **options).steps("no helper").mean
        )

    assert len(play(make_helper_env(idle, "nothing"), seed=0)) == 1 + 100
    assert turns(idle) == 100
    assert turns(idle, max_steps=150) == 150
    assert turns(lambda **arguments: gym.wrappers.TimeLimit(idle(**arguments), 120)) == 120


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: make_helper_env(kitchen, helper_position=walk), "watch="),
        (lambda: make_helper_env(Crates, **GAME, helper_position=(1, 2)), "must be a function"),
        (lambda: make_helper_env(Fuelled, **GAME, helper_position=lambda env, seen: seen).reset(), "a point"),
        (lambda: make_helper_env(kitchen, policy=walk), "the helper's actions"),
        (lambda: make_helper_env(Noisy, **GAME, polcy=walk), "polcy"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()
