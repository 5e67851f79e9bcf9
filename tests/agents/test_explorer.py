import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, BoundedPlanner, CollapsedSIPS, Explorer, GoalInferenceWrapper, SipsGymError
from tests.wrappers.adapters.minigrid.rooms import FORWARD, LEFT, RIGHT, room

pytest.importorskip("minigrid")

from minigrid.core.world_object import Ball, Box, Key, Wall


def reaches(env, agent, goals, seed):
    env = GoalInferenceWrapper(env, goals, observer=CollapsedSIPS(agent=agent))
    policy, (observation, info) = AgentPolicy(env, agent, goals=goals), env.reset(seed=seed)
    goal = 0 if goals else env.env_goal(info)
    policy.reset(goal, observation, seed=seed)
    while not env.adapter.world.is_goal(env.watched_state, goal):
        observation, _, terminated, truncated, _ = env.step(policy.predict(observation)[0])
        if terminated or truncated:
            break
    return env.adapter.world.is_goal(env.watched_state, goal)


MISSIONS = {
    "go to, behind doors": ("BabyAI-GoToObjMazeS5-v0", None),
    "a key": ("BabyAI-UnlockLocal-v0", None),
    "a key behind a locked door": ("BabyAI-UnlockToUnlock-v0", None),
    "a key in a box": ("BabyAI-KeyInBox-v0", None),
    "a blocked door": ("BabyAI-BlockedUnlockPickup-v0", None),
    "put": ("BabyAI-PutNextS6N3-v0", None),
    "reach, past lava": ("MiniGrid-LavaCrossingS9N2-v0", None),
    "a cell": ("MiniGrid-DoorKey-8x8-v0", [(6, 1)]),
    "parts in order": ("MiniGrid-DoorKey-8x8-v0", ["open a door, then go to a key, then pick up a key"]),
    "parts in any order": ("MiniGrid-Playground-v0", ["go to a door and open a door"]),
    "a predicate": ("MiniGrid-DoorKey-6x6-v0", [lambda env: env.carrying is not None]),
}


@pytest.mark.parametrize(("env_id", "goals"), MISSIONS.values(), ids=MISSIONS)
def test_it_does_every_kind_of_mission(env_id, goals):
    assert all(reaches(gym.make(f"minigrid:{env_id}"), Explorer(), goals, seed) for seed in range(4))


def test_it_clears_the_only_place_to_put_an_item():
    things = {(3, 1): Key("green"), (6, 6): Box("red"), (5, 6): Ball("blue"), (6, 5): Ball("red")}
    env, adapter = room(things, goals := ["put a key next to a box"])
    policy = AgentPolicy(env, Explorer(), goals=goals)
    policy.reset(0)
    while not adapter.world.is_goal(adapter.state(None), 0):
        assert env.unwrapped.step_count < 100
        env.step(policy.predict(None)[0])


class Spinner(Explorer):
    def action_probabilities(self, situation):
        return np.outer(np.equal(situation.actions, LEFT), np.ones(len(situation.at_goal)))


def test_a_subclass_acts_in_its_own_way():
    assert actions_of(Spinner(), {(6, 1): Ball()}, [FORWARD] * 3, 0) == [LEFT] * 3


def test_with_no_memory_it_still_finds_what_is_in_its_room():
    env = gym.make("minigrid:BabyAI-GoToObjS6-v1")
    assert all(reaches(env, Explorer(remembers=False), None, seed) for seed in range(4))


def actions_of(agent, things, steps, seed):
    env, _ = room(things, ["go to a ball"])
    env.unwrapped.see_through_walls = False
    policy, taken = AgentPolicy(env, agent, goals=["go to a ball"]), []
    policy.reset(0, seed=seed)
    for forced in steps:
        taken.append(policy.predict(None)[0])
        env.step(forced)
    return taken


def test_what_it_has_not_seen_makes_no_difference():
    wall = {(x, 3): Wall() for x in range(1, 6)}
    for seed in range(5):
        near, far = (
            actions_of(Explorer(search_temperature=1), wall | {at: Ball()}, [FORWARD, RIGHT, LEFT], seed)
            for at in ((1, 4), (5, 6))
        )
        assert near == far


def test_only_one_that_remembers_turns_back_to_what_it_has_seen():
    steps = [RIGHT, FORWARD, FORWARD, FORWARD]  # The ball is then behind it, on its left.
    for remembers, expected in ((True, LEFT), (False, FORWARD)):
        agent = Explorer(temperature=0.05, search_temperature=0.05, remembers=remembers)
        for kind in (agent, BoundedPlanner(slip=1, slips_like=agent)):
            assert actions_of(kind, {(6, 1): Ball()}, steps, 0)[-1] == expected


def test_a_world_with_no_rules_of_sight_is_refused():
    env = gym.make("sips_gym/Taxi-v0")
    with pytest.raises(SipsGymError, match="an Explorer needs a MiniGrid or BabyAI level"):
        AgentPolicy(env, Explorer())
    with pytest.raises(SipsGymError, match="PDDLWorld has no rules of sight"):
        GoalInferenceWrapper(env, observer=CollapsedSIPS(agent=Explorer()))


@pytest.mark.parametrize(
    "settings", [{"temperature": 0}, {"search_temperature": np.nan}, {"lapse": 2}, {"remembers": "no"}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(SipsGymError, match=next(iter(settings))):
        Explorer(**settings)
