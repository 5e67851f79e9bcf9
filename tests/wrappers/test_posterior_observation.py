import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, GoalPosteriorObservation, PDDLEnv, SipsGymError, Transition, World

DOMAIN = """
(define (domain kitchen)
  (:requirements :negative-preconditions)
  (:predicates (fetched ?dish) (cooked ?dish))
  (:action fetch :parameters (?dish) :effect (fetched ?dish))
  (:action cook :parameters (?dish) :precondition (fetched ?dish) :effect (cooked ?dish)))
"""
PROBLEM = "(define (problem dinner) (:domain kitchen) (:objects soup stew) (:init))"
GOALS = ["(and (cooked soup) (not (fetched stew)))", "(cooked stew)", "(fetched stew)"]


class Line(gym.Env):
    observation_space, action_space = gym.spaces.Box(0, 6, (1,)), gym.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        self.cell = 2
        return np.float32([self.cell]), {}

    def step(self, action):
        self.cell += 2 * action - 1
        return np.float32([self.cell]), 0.0, False, False, {}


class Corridor(World):
    def __init__(self, *ends):
        self.ends, self.goal_names = ends, tuple(map(str, ends))

    def transitions(self, cell):
        return [Transition(0, max(cell - 1, 0)), Transition(1, min(cell + 1, 6))]

    def is_goal(self, cell, goal):
        return cell == self.ends[goal]

    def state_of(self, env, observation):
        return env.cell


class DescribedCorridor(Corridor):
    description_length = 1

    def describe_goals(self, cell):
        return [[end - cell] for end in self.ends]


def observed(env, form, **options):
    return GoalPosteriorObservation(GoalInferenceWrapper(env, **options), form)


def test_expected_is_the_mean_description_then_the_likeliest_then_its_probability():
    env = observed(Line(), "expected", world=DescribedCorridor(0, 6))
    assert env.reset()[0].tolist() == [2, 1, 1, 0.5]  # Goals that tie share the place of the likeliest.
    observation, *_, info = env.step(1)
    left, right = info["goal_posterior"]
    assert observation == pytest.approx([3, -3 * left + 3 * right, 3, right])


def test_any_world_is_described_by_its_distances():
    table = observed(Line(), "table", world=Corridor(0, 6, 9)).reset()[0]["goal_table"]
    np.testing.assert_allclose(table[:, 1:], [[1, 1 / 3, 1, -1], [1, 1 / 5, -1, 1], [1, 0, 0, 0]])


def test_a_pddl_goal_is_described_by_the_facts_that_it_wants_and_needs():
    env = observed(PDDLEnv(DOMAIN, PROBLEM, GOALS), "table")

    def first_goal(observation):
        halves = observation["goal_table"][0, 2:].reshape(2, -1)
        return [
            {n: x for n, x in zip(env.unwrapped.observation_names, half, strict=True) if x} for half in halves
        ]

    wanted = {"(cooked soup)": 1, "(fetched stew)": -1}
    assert first_goal(env.reset(seed=0)[0]) == [wanted, {"(fetched soup)": 1, "(cooked soup)": 1}]
    assert first_goal(env.step(env.unwrapped.action_index("(fetch soup)"))[0]) == [
        wanted,
        {"(cooked soup)": 1},
    ]


def test_the_expected_form_ignores_the_order_and_number_of_the_candidates():
    envs = [
        observed(PDDLEnv(DOMAIN, PROBLEM, goals), "expected") for goals in (GOALS, GOALS[::-1], GOALS[:2])
    ]
    assert envs[0].observation_space == envs[2].observation_space
    np.testing.assert_allclose(*(env.reset(seed=0)[0] for env in envs[:2]), atol=1e-6)
    np.testing.assert_allclose(*(env.step(0)[0] for env in envs[:2]), atol=0.02)


def test_a_table_is_padded_with_zeros():
    worlds = iter([DescribedCorridor(0, 6)] * 9)
    env = observed(Line(), "table", world=lambda env: next(worlds), max_goals=3)
    assert env.reset()[0]["goal_table"].tolist() == [[0.5, 1, -2], [0.5, 1, 4], [0, 0, 0]]


@pytest.mark.parametrize("form", ["expected", "table"])
@pytest.mark.parametrize(
    "env_id",
    [
        "Taxi-v4",
        "sips_gym/DoorsKeysGems-v0",
        "minigrid:BabyAI-GoToLocal-v0",
        "gymnasium_robotics:PointMaze_Medium_Diverse_G-v3",
    ],
)
def test_every_family_has_both_forms(env_id, form):
    if ":" in env_id:
        pytest.importorskip(env_id.split(":")[0])
    env = observed(gym.make(env_id), form)
    env.action_space.seed(0)
    for seed in range(2):
        for observation in (env.reset(seed=seed)[0], env.step(env.action_space.sample())[0]):
            assert observation in env.observation_space
    if form == "table":
        rows = observation["goal_table"]
        np.testing.assert_allclose(rows[:, 0], env.get_wrapper_attr("goal_posterior"), atol=1e-6)
        assert len(np.unique(rows[rows[:, 1] == 1, 2:], axis=0)) > 1


def test_mistakes_are_named():
    with pytest.raises(SipsGymError, match="did you mean 'expected'"):
        observed(Line(), "expect", world=Corridor(0, 6))
    world = DescribedCorridor(0, 6)
    world.description_length = 2
    with pytest.raises(SipsGymError, match=r"shape \(2, 2\)"):
        observed(Line(), "table", world=world).reset()
