import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, GoalInferenceWrapper, OneStepActor
from tests.wrappers.adapters.minigrid.rooms import DONE, begun, room
from tests.wrappers.adapters.support import run

pytest.importorskip("minigrid")

from minigrid.core.world_object import Ball, Key
from minigrid.utils.baby_ai_bot import BabyAIBot

from benchmarks.adapters import minigrid_ids

FAMILIES = sorted({gym.spec(name).entry_point: name for name in reversed(minigrid_ids())}.values())


@pytest.mark.parametrize("name", [name for name in FAMILIES if "Playground" not in name])
def test_a_label_holds_just_when_the_env_pays(name):
    """On BabyAI its bot acts, and the candidate is the mission's own words. Elsewhere our planner acts."""
    env = gym.make(name)
    for seed in range(8):
        is_babyai = name.startswith("BabyAI")
        words = ["open, then open"] if "RedBlue" in name else None
        adapter = begun(env, (lambda level: [level.mission]) if is_babyai else words, seed)
        if (goal := adapter.env_goal({})) is not None:
            break
    assert goal is not None
    world, terminated, truncated = adapter.world, False, False
    is_for_bot = is_babyai and "KeyInBox" not in name
    bot = BabyAIBot(env.unwrapped) if is_for_bot else None
    policy = AgentPolicy(env, goals=words)
    if not is_for_bot:
        policy.reset(world.goal_names[goal] if not is_babyai else 0)
    while not (terminated or truncated):
        held_before = world.is_goal(adapter.state(None), goal)
        _, reward, terminated, truncated, info = env.step(bot.replan() if bot else policy.predict(None)[0])
        assert adapter.env_goal(info) == goal
        assert terminated or not held_before
    assert adapter.env_success(reward, terminated, info)
    assert world.is_goal(adapter.state(None), goal)


def test_a_mission_that_is_no_candidate_has_no_label():
    assert begun(gym.make("BabyAI-OpenTwoDoors-v0")).env_goal({}) is None
    assert begun(gym.make("MiniGrid-RedBlueDoors-6x6-v0")).env_goal({}) is None
    assert begun(gym.make("MiniGrid-Playground-v0"), ["reach the goal"]).env_goal({}) is None


@pytest.mark.parametrize("name", ["BabyAI-PickupDist-v0", "BabyAI-PickupLoc-v0"])
def test_there_is_a_label_only_if_one_appearance_picks_out_the_missions_objects(name):
    env, labels = gym.make(name), set()
    for seed in range(40):
        adapter, level = begun(env, seed=seed), env.unwrapped
        wanted = {thing for thing in level.instrs.desc.obj_set if thing.can_pickup()}
        first = next(iter(wanted))
        alike = {t for t in level.grid.grid if t and (t.color, t.type) == (first.color, first.type)}
        expected = f"pick up the {first.color} {first.type}" if alike == wanted else None
        goal = adapter.env_goal({})
        assert expected == (None if goal is None else adapter.goal_names[goal])
        labels.add(goal is None)
    assert labels == {True, False}


def test_the_label_follows_a_mission_that_changes():
    env = gym.make("MiniGrid-Fetch-8x8-N3-v0")
    adapter, level = begun(env, seed=1), env.unwrapped
    for thing in level.grid.grid:
        if thing and thing.can_pickup():
            level.targetColor, level.targetType = thing.color, thing.type
            assert adapter.goal_names[adapter.env_goal({})] == f"pick up the {thing.color} {thing.type}"


@pytest.mark.parametrize("name", ["MiniGrid-GoToObject-6x6-N2", "MiniGrid-GoToDoor-5x5-v0"])
def test_being_beside_the_target_is_enough_where_the_env_says_so(name):
    env, paid = gym.make(name), 0
    for seed in range(40):
        adapter = begun(env, seed=seed)
        for action in np.random.default_rng(seed).integers(3, size=4):
            env.step(action)
        reward = env.step(DONE)[1]
        assert adapter.world.is_goal(adapter.state(None), adapter.env_goal({})) == (reward > 0)
        paid += reward > 0
    assert paid


def test_joined_verbs_stand_for_every_mission_that_the_grid_offers():
    things = {(3, 1): Key("red"), (1, 4): Ball("blue")}
    assert room(things, "go to and go to")[1].goal_names == ("go to the red key and go to the blue ball",)
    env = GoalInferenceWrapper(gym.make("BabyAI-OpenTwoDoors-v0"), "open, then open")
    for seed in range(10):
        observation, info = env.reset(seed=seed)
        assert (len(env.goal_names), len(info["goal_posterior"])) == (2, 36)
        bot, terminated = BabyAIBot(env.unwrapped), False
        while not terminated:
            _, _, terminated, _, info = env.step(bot.replan())
        assert env.goal_names[info["goal_posterior"].argmax()] == observation["mission"]


@pytest.mark.parametrize(
    "name", ["BabyAI-GoToSeqS5R2-v0", "BabyAI-OpenDoorsOrderN4-v0", "BabyAI-MoveTwoAcrossS5N2-v0"]
)
def test_an_agent_that_is_given_the_missions_words_is_paid(name):
    env = gym.make(name)
    for seed in range(5):
        observation, _ = env.reset(seed=seed)
        policy = AgentPolicy(env, OneStepActor(temperature=0.1), goals=[observation["mission"]])
        assert run(env, policy, 0, observation)[0] > 0


def test_a_goal_that_is_passed_is_ruled_out_only_where_the_env_would_have_ended():
    def stops(name, goals=None):
        return begun(gym.make(name), goals).world.stops_at_goal

    assert stops("BabyAI-GoToLocal-v0")
    assert not stops("BabyAI-GoToLocal-v0", "go to")
    assert not any(
        map(stops, ["BabyAI-GoToSeqS5R2-v0", "BabyAI-OpenTwoDoors-v0", "MiniGrid-GoToDoor-5x5-v0"])
    )


@pytest.mark.parametrize(
    ("name", "verbs"),
    [
        ("MiniGrid-DoorKey-5x5-v0", {"pick", "open", "reach"}),
        ("MiniGrid-MemoryS7-v0", {"reach"}),
        ("MiniGrid-UnlockPickup-v0", {"pick"}),
        ("BabyAI-GoToSeqS5R2-v0", {"go"}),
        ("BabyAI-UnlockToUnlock-v0", {"pick"}),
        ("BabyAI-BossLevel-v0", {"go", "pick", "open"}),
        ("BabyAI-BossLevelNoUnlock-v0", {"open"}),
    ],
)
def test_each_family_has_its_default_goals(name, verbs):
    assert {goal.split()[0] for goal in begun(gym.make(name)).goal_names} == verbs
