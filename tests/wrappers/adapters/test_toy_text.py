import gymnasium as gym
import numpy as np
import pytest

from sips_gym import WAIT, AgentPolicy, GoalInferenceWrapper, SipsGymError
from sips_gym.wrappers.adapters.registry import adapt
from tests.wrappers.adapters.support import CLIFF, TAXI, Hall, replay, run

LEFT, DOWN, RIGHT, UP = range(4)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (TAXI, {}),
        (TAXI, {"is_rainy": True, "fickle_passenger": True}),
        ("FrozenLake8x8-v1", {}),
        ("FrozenLake-v1", {"is_slippery": False}),
        (CLIFF, {}),
        (CLIFF, {"is_slippery": True}),
    ],
)
def test_the_model_allows_every_random_step_and_the_env_is_undisturbed(name, options):
    bare, env = gym.make(name, **options), GoalInferenceWrapper(gym.make(name, **options))
    assert env.reset(seed=0)[0] == bare.reset(seed=0)[0]
    for action in np.random.default_rng(0).integers(env.action_space.n, size=300):
        *outcome, info = env.step(action)
        assert outcome == list(bare.step(action)[:4])
        assert info["goal_posterior"].sum() == pytest.approx(1)
        if any(outcome[2:]):
            assert env.reset()[0] == bare.reset()[0]


def test_taxis_destination_does_not_reach_the_observer():
    def redirect(destination):
        return lambda taxi: setattr(taxi, "s", taxi.encode(*list(taxi.decode(taxi.s))[:3], destination))

    env, actions = GoalInferenceWrapper(gym.make(TAXI)), []
    policy, (observation, _) = AgentPolicy(env), env.reset(seed=0)
    policy.reset("take the passenger to yellow")
    for _ in range(15):
        actions.append(policy.predict(observation)[0])
        env.step(actions[-1])
    first, *others = (replay(env, actions, after_reset=redirect(place)) for place in range(4))
    assert first[-1].argmax() == 2
    assert all(np.array_equal(first, other) for other in others)


def test_an_agent_with_the_envs_own_goal_is_rewarded():
    env = GoalInferenceWrapper(gym.make(TAXI))
    for seed in range(4):
        observation, info = env.reset(seed=seed)
        goal = adapt(env).env_goal(info)
        reward, info = run(env, AgentPolicy(env), goal, observation)
        assert (reward, info["goal_posterior"].argmax()) == (20, goal)


def test_where_the_ice_takes_the_agent_is_no_evidence():
    env = GoalInferenceWrapper(gym.make("FrozenLake8x8-v1"), [7, 56])
    outcomes = {}
    for seed in range(20):
        env.reset(seed=seed)
        cell, *_, info = env.step(RIGHT)
        outcomes[cell] = info["goal_posterior"]
    assert outcomes.keys() == {0, 1, 8}
    assert outcomes[0] == pytest.approx(outcomes[1])
    assert outcomes[0] == pytest.approx(outcomes[8])


def test_goals_are_numbers_sets_or_predicates():
    def bottom_row(state):
        return state >= 56

    env = GoalInferenceWrapper(gym.make("FrozenLake8x8-v1", is_slippery=False), [7, {15, 23}, bottom_row])
    assert env.goal_names == ("state 7", "states 15, 23", "bottom_row")
    assert replay(env, [DOWN] * 4)[-1, 2] > 0.9
    assert GoalInferenceWrapper(gym.make(CLIFF), {"far": 47, "top": range(12)}).goal_names == ("far", "top")


def test_a_hole_is_a_dead_end_and_not_a_goal():
    world = adapt(gym.make("FrozenLake-v1")).world
    assert world.goal_names == ("state 15",)
    assert (world.transitions(5), world.heuristic(5, 0)) == ([], np.inf)


def test_the_heuristic_is_the_expected_cost():
    env = gym.make("FrozenLake-v1", desc=["SG"])
    discounted = (0.99 / 3) / (1 - 0.99 * 2 / 3)  # the mean of 0.99 to the power of the steps taken
    assert adapt(env).world.heuristic(0, 0) == pytest.approx(np.log(discounted) / np.log(0.99))


def test_the_cliff_is_no_shortcut_and_its_goal_is_an_end():
    world = adapt(gym.make(CLIFF), [36]).world
    assert world.heuristic(34, 0) == 11
    assert world.transitions(47) == []


def test_waiting_leaves_the_state_as_it_is():
    env = gym.make(TAXI)
    adapter = adapt(env)
    for seed in range(10):
        observation, _ = env.reset(seed=seed)
        assert env.step(adapter.env_action(WAIT, adapter.state(observation)))[0] == observation


def test_any_env_with_a_table_will_do():
    hall = Hall()
    hall.P = [[[(1.0, min(max(s + d, 0), 8), 0.0, False)] for d in (-1, 1)] for s in range(9)]
    assert replay(GoalInferenceWrapper(hall, [0, 8]), [0, 0])[-1, 0] > 0.9
    with pytest.raises(SipsGymError, match="pass goals="):
        GoalInferenceWrapper(hall)
    hall.P = {0: {0: [(1.0, 0)]}}
    with pytest.raises(SipsGymError, match="must list"):
        GoalInferenceWrapper(hall, [0])


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ([16], "from 0 to 15"),
        (["home"], "whole number"),
        ([], "empty"),
        (3, "list of goals"),
        ([lambda state: False], "holds in no state"),
    ],
)
def test_bad_goals_are_refused(goals, message):
    with pytest.raises(SipsGymError, match=message):
        GoalInferenceWrapper(gym.make("FrozenLake-v1"), goals)
