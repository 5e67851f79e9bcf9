"""Every cell of the table in docs/features.md is true of a real env of that family."""

import re
import warnings
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sips_gym
from sips_gym import GoalInferenceWrapper, ObservationNoise, SipsGymError, SipsGymWarning
from tests.recorded.cases import DIAL_GOALS, TAXI, Dials, DialsWorld, foraging, lean

PAGE = Path(__file__).parents[1] / "docs" / "features.md"


def pddlgym_blocks():
    env = pytest.importorskip("pddlgym").make("PDDLEnvBlocks-v0")  # It does not install on every Python.
    env.fix_problem_index(0)
    return env


def first_coordinate(env, observation):
    return observation[:1]


# A row's env or id, and what the wrapper needs for it.
FAMILIES = {
    "PDDL": ("sips_gym/DoorsKeysGems-v0", {}),
    "PDDLGym": (pddlgym_blocks, {}),
    "MiniGrid": ("minigrid:BabyAI-GoToLocal-v0", {}),
    "Transition table": (TAXI, {}),
    "lbforaging": (foraging, {"watch": 0}),
    "Copied env": (Dials, {"goals": DIAL_GOALS}),
    "Your own model": (Dials, {"world": DialsWorld()}),
    "Maze": ("gymnasium_robotics:PointMaze_UMaze-v3", {}),
    "GoalEnv": ("gymnasium_robotics:FetchReach-v4", {}),
    "Position": ("MountainCar-v0", {"goals": [(-1.2,), (0.5,)], "position": first_coordinate}),
    "Policy": ("CartPole-v1", {"goals": [(-0.1,), (0.1,)], "policy": lean}),
}


def started(family, **options):
    make, needs = FAMILIES[family]
    env = GoalInferenceWrapper(gym.make(make) if isinstance(make, str) else make(), **{**needs, **options})
    return env, *env.reset(seed=0)


def stepped(family, **options):
    """Return a wrapped env and its `info` after a few random steps."""
    env, observation, info = started(family, **options)
    env.action_space.seed(0)
    for _ in range(3):
        action = env.action_space.sample(observation) if family == "PDDLGym" else env.action_space.sample()
        observation, *_, info = env.step(action)
    assert info["goal_posterior"].sum() == pytest.approx(1)
    return env, info


def has_goals(family):
    return len(stepped(family, goals=None)[0].goal_names) > 1


def takes_noisy_states(family):
    return stepped(family, noise=ObservationNoise(flip=0.05, sigma=0.25))


def predicts(family):
    return any(stepped(family)[0].predicted_plans(threshold=0).values())


def acts(family, agent=None):
    env, observation, _ = started(family)
    policy = sips_gym.AgentPolicy(env, agent, **FAMILIES[family][1])
    policy.reset(1, observation)
    action = policy.predict(observation)[0]
    return env.step((action, 0) if family == "lbforaging" else action)


def explores(family):
    return acts(family, sips_gym.Explorer())


def estimates(family):
    return "goal_estimate" in stepped(family)[1]


# A column's checks, which must all agree with its cell.
FEATURES = {
    "Default goals": [has_goals],
    "Particle filter": [partial(stepped, observer="sips-paper")],
    "Baselines": [partial(stepped, observer="birl"), partial(stepped, observer="prp")],
    "Noisy states": [takes_noisy_states],
    "Predicted plans": [predicts],
    "Simulated agents": [acts],
    "Partial view": [explores],
    "Goal estimate": [estimates],
}


def answer(feature, family):
    """A feature that does not work must be absent, or be refused by our own error or warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", SipsGymWarning)
        try:
            return "yes" if feature(family) else "no"
        except (SipsGymError, SipsGymWarning) as refusal:
            return "approximate" if "have not converged" in str(refusal) else "no"


def table():
    """Return the page's cells, by the family and then by the feature."""
    text = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", PAGE.read_text("utf-8"))
    lines = [line for line in text.splitlines() if line.startswith("| ")]
    (_, *features), *rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return {family: dict(zip(features, cells, strict=True)) for family, *cells in rows}


def test_the_table_has_the_rows_and_columns_that_are_checked():
    assert list(table()) == list(FAMILIES)
    assert list(table()["PDDL"]) == list(FEATURES)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_cell_of_a_row(family):
    found = {name: {answer(check, family) for check in checks} for name, checks in FEATURES.items()}
    assert found == {name: {cell} for name, cell in table()[family].items()}


@pytest.mark.parametrize("family", FAMILIES)
def test_what_the_page_promises_for_every_family(family):
    noise = ObservationNoise(flip=0, sigma=0, missing=0.5)
    env, info = stepped(family, noise=noise, diagnostics=["step_likelihoods"])
    assert 0 <= info["no_goal_probability"] <= 1
    assert info["step_likelihoods"].shape == info["goal_posterior"].shape
    env.add_log_likelihoods([-np.inf] + [0] * (len(env.goal_names) - 1))
    assert env.goal_posterior[0] == 0 < info["goal_posterior"][0]
