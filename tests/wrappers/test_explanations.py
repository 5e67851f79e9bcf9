"""What a user can ask when a posterior surprises them."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    AgentPolicy,
    CollapsedSIPS,
    GoalInferenceWrapper,
    ObservationNoise,
    OneStepActor,
    ParticleSIPS,
    SipsGymError,
    make_observer,
)
from sips_gym.experiments import generate, infer_trajectories
from tests.inference.tiny import LEFT, Ring, exact_choices
from tests.trajectories.samples import HALL


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [
        (CollapsedSIPS, 1e-9),
        (partial(ParticleSIPS, particles_per_goal=3000, noise=ObservationNoise(flip=0, sigma=0)), 0.03),
    ],
)
def test_the_last_actions_probability_under_each_goal_is_the_agents_own(settings, tolerance):
    observer = make_observer(world := Ring(), settings(agent=OneStepActor(temperature=2)))
    observer.reset(2)
    assert observer.step_likelihoods.tolist() == [1, 1, 1]
    observer.update(LEFT, 1)
    expected = [exact_choices(world, 2, 2, goal)[LEFT] for goal in range(3)]
    assert observer.step_likelihoods == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("observer", ["birl", "prp"])
def test_step_likelihoods_take_the_last_posterior_to_this_one(observer):
    env = GoalInferenceWrapper(HALL.make(), observer=observer, diagnostics=["step_likelihoods"])
    posterior = env.reset(seed=0)[1]["goal_posterior"]
    for action in ("(left)", "(right)", "(down)"):
        info = env.step(env.unwrapped.action_index(action))[-1]
        joint, posterior = posterior * info["step_likelihoods"], info["goal_posterior"]
        assert posterior == pytest.approx(joint / joint.sum())


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"observer": "sips-human"},
        {"observer": "sips-paper"},
        {"goals": [(0,), (5,)], "position": lambda env, observation: observation[:1]},
        {"goals": [0, 1], "policy": lambda observation, goal, action: -1.0},
    ],
)
def test_each_kind_has_a_name_of_its_own(arguments):
    env = GoalInferenceWrapper(HALL.make(), **arguments)
    env.reset(seed=0)
    assert len(set(env.observer.kind_names)) == len(env.observer.kind_posterior)


def test_predicted_plans_read_as_the_names_of_actions():
    env = GoalInferenceWrapper(HALL.make())
    with pytest.raises(SipsGymError, match="call reset first"):
        env.predicted_actions()
    env.reset(seed=0)
    for _ in range(2):
        env.step(env.unwrapped.action_index("(left)"))
    expected = {"red gem": ["(left)", "(pickup red-gem)"]}
    assert env.predicted_actions(0.5) == env.observer.predicted_actions(0.5) == expected

    lake = GoalInferenceWrapper(gym.make("FrozenLake-v1", is_slippery=False), goals={"corner": 3})
    lake.reset(seed=0)
    assert lake.predicted_actions() == {"corner": ["right"] * 3}


def test_things_print_as_what_they_are(tmp_path):
    env = GoalInferenceWrapper(HALL.make(), prior=[1, 2, 1])
    env.reset(seed=0)
    assert repr(env.observer).endswith(": yellow gem 0.50, red gem 0.25, blue gem 0.25>")
    assert repr(Ring()) == "<Ring with 3 goals: cell 0, cell 3, cell 5>"
    assert (
        repr(AgentPolicy(env))
        == "<AgentPolicy of BoundedPlanner, for the goals red gem, yellow gem, blue gem>"
    )
    file = generate(tmp_path / "a.jsonl", HALL, episodes=2, jobs=1)
    assert repr(file).endswith("in sips_gym/DoorsKeysGems-v0: 2 episodes: 2 reached (2 distinct)>")
    found = next(infer_trajectories(file))
    assert f"red gem {np.max(found.posteriors[-1]):.2f}" in repr(found)
    assert len(repr(found)) < 200
