import random
import threading

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, GoalInferenceWrapper, SipsGymError, SipsGymWarning
from sips_gym.wrappers.adapters.table import adapt
from tests.wrappers.adapters.support import Hall, replay, run

GOALS = {"left": lambda cell: cell == 0, "near": lambda cell: cell == 6, "right": lambda cell: cell == 8}


class GlobalHall(Hall):
    def draw(self):
        return random.random()


def test_goals_are_inferred_and_pursued():
    env = GoalInferenceWrapper(gym.wrappers.TimeLimit(Hall(), 4), GOALS)
    reward, info = run(env, AgentPolicy(env, goals=GOALS), "right", env.reset(seed=0)[0])
    assert (reward, info["goal_posterior"].argmax()) == (1, 2)


@pytest.mark.parametrize("kind", [Hall, GlobalHall])
def test_the_real_env_and_its_luck_are_left_alone(kind):
    def walk(wrap):
        random.seed(0)
        env = wrap(kind(target=None, slip=0.3))
        return [env.reset(seed=0)[0], *(env.step(step % 2)[0] for step in range(40))]

    assert walk(lambda env: GoalInferenceWrapper(env, GOALS)) == walk(lambda env: env)


@pytest.mark.parametrize("kind", [Hall, GlobalHall])
def test_chance_is_sampled(kind):
    steps = adapt(kind(slip=0.3), GOALS).world.transitions(4)
    chances = {step.state: step.probability for step in steps if step.action == 1}
    assert chances == pytest.approx({5: 0.7, 3: 0.3}, abs=0.15)


def test_the_envs_target_does_not_reach_the_observer():
    first, *others = (replay(GoalInferenceWrapper(Hall(target), GOALS), [1, 1]) for target in (0, 6, 8))
    assert all(np.array_equal(first, other) for other in others)


def test_an_ending_that_is_no_goal_is_a_dead_end():
    assert adapt(Hall(target=2), GOALS).world.heuristic(4, 0) == np.inf


def test_walls_that_change_between_episodes_are_noticed():
    env = GoalInferenceWrapper(Hall(), GOALS, diagnostics="goal_unreachable")
    for wall, unreachable in [(2, [1, 0, 0]), (7, [0, 0, 1]), (2, [1, 0, 0])]:
        env.unwrapped.wall = wall
        assert env.reset()[1]["goal_unreachable"].tolist() == unreachable


def test_a_state_that_was_not_foreseen_is_explored():
    env = GoalInferenceWrapper(Hall(), GOALS)
    env.unwrapped.wall = 5
    env.reset()
    env.unwrapped.wall = None
    with pytest.warns(SipsGymWarning, match="impossible"):
        env.step(1)
    assert env.step(1)[4]["goal_posterior"][0] < 0.2


def test_goals_and_actions_are_those_of_the_outermost_wrapper():
    env = gym.wrappers.TransformAction(Hall(), lambda action: 6 - action, gym.spaces.Discrete(2, start=5))
    env = gym.wrappers.TransformObservation(env, lambda cell: {"x": np.array([cell - 4])}, None)
    goals = [lambda seen: seen["x"][0] == -4, lambda seen: seen["x"][0] == 4]
    assert replay(GoalInferenceWrapper(env, goals), [5, 5])[-1, 1] > 0.9


def test_what_cannot_be_modelled_is_refused_at_construction():
    locked = Hall()
    locked.lock = threading.Lock()
    for env, goals, message in [
        (gym.make("MountainCar-v0"), [lambda seen: seen[0] > 0], "over 5,000 states"),
        (gym.make("CartPole-v1"), None, "goals= as functions"),
        (gym.make("Pendulum-v1"), [lambda seen: True], "pass world="),
        (locked, GOALS, "cannot be copied"),
        (Hall(), [8], "function of the observation"),
        (gym.make_vec("CartPole-v1", 2), None, "wrap each env"),
        ("Taxi", None, "expected an env"),
    ]:
        with pytest.raises(SipsGymError, match=message):
            GoalInferenceWrapper(env, goals)
