import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from sips_gym.wrappers.adapters.registry import adapt
from tests.wrappers.adapters.minigrid.rooms import costs, room

pytest.importorskip("minigrid")

from minigrid.core.world_object import Ball, Box, Door, Key, Wall


@pytest.mark.parametrize(
    "name", ["BabyAI-MiniBossLevel-v0", "MiniGrid-PutNear-6x6-N2", "MiniGrid-GoToObject-6x6-N2"]
)
def test_the_compiled_estimate_is_zero_just_where_the_plain_test_holds(name):
    env, rng, held = gym.make(name), np.random.default_rng(0), 0
    for seed in range(3):
        env.reset(seed=seed)
        adapter = adapt(env, ["go to", "pick up", "open", "put", (2, 2)])
        adapter.begin(None)
        world, state = adapter.world, adapter.state(None)
        for _ in range(60):
            holding = [world.is_goal(state, goal) for goal in range(len(world.goals))]
            assert (world.heuristics()["default"](state) == 0).tolist() == holding
            held += sum(holding)
            steps = world.transitions(state)
            state = steps[rng.integers(len(steps))].state
    assert held


def test_the_heuristic_counts_turns_keys_and_boxes():
    wall = {(3, y): Wall() for y in range(2, 7)}
    things = {
        **wall,
        (3, 1): Door("red", is_locked=True),
        (1, 3): Box("blue", Key("red")),
        (5, 1): Ball("grey"),
    }
    goals = [
        "go to a box",
        "pick up the red key",
        "open the red door",
        "go to the grey ball",
        "open a blue door",
    ]
    assert costs(room(things, goals)[1]) == [2, 4, 10, 12, np.inf]


def test_a_door_without_its_key_puts_goals_out_of_reach():
    things = {(3, y): Wall() for y in range(2, 7)} | {
        (3, 1): Door("red", is_locked=True),
        (1, 3): Key("blue"),
    }
    assert costs(room(things, ["reach the goal square", (2, 1)])[1]) == [np.inf, 1]


def test_threads_can_share_a_world():
    _, adapter = room({(3, 3): Key("red"), (5, 2): Ball("blue")}, ["go to", "put", "pick up then go to"])
    world, states = adapter.world, [adapter.state(None)]
    for state in itertools.islice(states, 100):
        states += [step.state for step in world.transitions(state)]

    def answers(state):
        return world.heuristics()["default"](state).tolist(), world.is_goal(state, 0)

    before = pickle.dumps(world)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(answers, states)) == list(map(answers, states))
    assert pickle.dumps(world) == before


def test_a_compound_goal_costs_its_subgoals_in_turn():
    key, ball = "pick up the red key", "go to the blue ball"
    goals = [key, f"{key}, then {ball}", f"{ball} after you {key}", f"{ball} then {key}", f"{ball} and {key}"]
    things = {(3, 1): Key("red"), (1, 4): Ball("blue")}
    assert costs(room(things, goals)[1]) == [2, 7, 7, 9, 7]
