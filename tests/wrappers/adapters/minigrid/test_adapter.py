import gc
import weakref

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    WAIT,
    AgentPolicy,
    GoalInferenceWrapper,
    GoalPosteriorObservation,
    SipsGymError,
    SipsGymWarning,
)
from sips_gym.wrappers.adapters.registry import adapt
from tests.wrappers.adapters.minigrid.rooms import FORWARD, LEFT, RIGHT
from tests.wrappers.adapters.support import replay, run

pytest.importorskip("minigrid")

from minigrid import wrappers
from minigrid.utils.baby_ai_bot import BabyAIBot

from benchmarks.adapters import ACCURACY_IDS, minigrid_disagreements, minigrid_ids, score

GO_TO_LOCAL = "BabyAI-GoToLocal-v0"


@pytest.mark.parametrize("name", minigrid_ids())
def test_the_model_agrees_on_random_steps(name):
    assert minigrid_disagreements(name) == 0


@pytest.mark.parametrize(
    "name", ["BabyAI-UnlockToUnlock-v0", "BabyAI-MiniBossLevel-v0", "BabyAI-PutNextS6N3-v0"]
)
def test_the_model_allows_the_bots_steps(name):
    env = GoalInferenceWrapper(gym.make(name))
    for seed in range(3):
        env.reset(seed=seed)
        bot, reward, terminated, truncated = BabyAIBot(env.unwrapped), 0, False, False
        while not (terminated or truncated):
            _, reward, terminated, truncated, _ = env.step(bot.replan())
        assert reward > 0


@pytest.mark.parametrize("name", ACCURACY_IDS)
def test_the_true_goal_of_an_outside_actor_ends_on_top(name):
    assert score(name, range(100))[0, -1] >= 0.9


@pytest.mark.parametrize(
    "name",
    [
        "MiniGrid-DoorKey-8x8-v0",
        "MiniGrid-Fetch-8x8-N3-v0",
        "MiniGrid-GoToDoor-8x8-v0",
        "MiniGrid-GoToObject-8x8-N2",
        "MiniGrid-KeyCorridorS3R2-v0",
        "MiniGrid-LavaCrossingS9N2-v0",
        "MiniGrid-MemoryS7-v0",
        "MiniGrid-ObstructedMaze-1Dlhb-v0",
        "MiniGrid-PutNear-6x6-N2",
        "MiniGrid-Unlock-v0",
        "BabyAI-KeyInBox-v0",
        "BabyAI-PutNextLocal-v0",
        "BabyAI-UnlockToUnlock-v0",
    ],
)
def test_an_agent_with_the_envs_own_goal_is_rewarded(name):
    env = gym.make(name)
    adapter, policy = adapt(env), AgentPolicy(env)
    observation, info = env.reset(seed=1)
    adapter.begin(observation)
    assert run(env, policy, adapter.env_goal(info), observation)[0] > 0


def test_the_mission_does_not_reach_the_observer():
    class Misled(gym.Wrapper):
        def reset(self, **options):
            observation, info = self.env.reset(**options)
            level = self.unwrapped
            level.mission = observation["mission"] = "go to a box"
            level.instrs.desc.type, level.instrs.desc.color = "box", None
            level.instrs.reset_verifier(level)
            return observation, info

    actions = np.random.default_rng(0).integers(3, size=30)
    honest = replay(GoalInferenceWrapper(gym.make(GO_TO_LOCAL)), actions)
    assert np.array_equal(honest, replay(GoalInferenceWrapper(Misled(gym.make(GO_TO_LOCAL))), actions))
    assert not np.allclose(honest[0], honest[-1])


def test_candidates_change_within_a_fixed_shape():
    env = GoalInferenceWrapper(gym.make("BabyAI-PickupDist-v0"))
    assert (env.goal_names, env.goal_posterior.tolist()) == ((), [0] * 18)
    with pytest.raises(SipsGymError, match="call reset"):
        _ = env.observer
    for seed in range(5):
        _, info = env.reset(seed=seed)
        things = [thing for thing in env.unwrapped.grid.grid if thing and thing.can_pickup()]
        names = {f"pick up the {thing.color} {thing.type}" for thing in things}
        assert sorted(env.goal_names) == sorted(names)
        assert info["goal_mask"].tolist() == [1] * len(names) + [0] * (18 - len(names))
        assert info["goal_posterior"] == pytest.approx(info["goal_mask"] / len(names))


@pytest.mark.parametrize("layer", ["FlatObsWrapper", "ImgObsWrapper", "FullyObsWrapper"])
def test_observation_wrappers_make_no_difference(layer):
    actions = [FORWARD, LEFT, FORWARD]
    env = GoalPosteriorObservation(GoalInferenceWrapper(getattr(wrappers, layer)(gym.make(GO_TO_LOCAL))))
    assert np.array_equal(replay(env, actions), replay(GoalInferenceWrapper(gym.make(GO_TO_LOCAL)), actions))
    assert env.reset(seed=0)[0] in env.observation_space


def test_moving_obstacles_are_not_the_agents_doing():
    env = GoalInferenceWrapper(gym.make("MiniGrid-Dynamic-Obstacles-8x8-v0"), [(6, 1), (1, 6)])
    assert replay(env, [RIGHT, FORWARD, FORWARD], seed=2)[-1, 1] > 0.8
    for action in np.random.default_rng(0).integers(3, size=300):
        if any(env.step(action)[2:4]):
            env.reset()


@pytest.mark.parametrize(
    ("package", "name", "arguments"),
    [(wrappers, "MoveActionWrapper", ()), (gym.wrappers, "RepeatAction", (3,))],
)
def test_absolute_and_repeated_moves_among_obstacles_are_all_possible(package, name, arguments):
    if not hasattr(package, name):
        pytest.skip(f"this version has no {name}")
    env = GoalInferenceWrapper(
        getattr(package, name)(gym.make("MiniGrid-Dynamic-Obstacles-6x6-v0"), *arguments)
    )
    env.reset(seed=0)
    for action in np.random.default_rng(0).integers(
        env.action_space.n, size=300
    ):  # A warning would fail the test.
        if any(env.step(action)[2:4]):
            env.reset()


def test_waiting_changes_nothing_and_does_not_end_the_episode():
    env = gym.make("MiniGrid-GoToObject-8x8-N2")
    adapter = adapt(env)
    adapter.begin(env.reset(seed=0)[0])
    before = adapter.state(None)
    assert not env.step(adapter.env_action(WAIT, before))[2]
    assert adapter.state(None) == before


def test_absolute_moves_count_as_turns_and_a_step():
    if not hasattr(wrappers, "MoveActionWrapper"):
        pytest.skip("this version of minigrid has no MoveActionWrapper")
    goals, name = [(6, 1), (1, 6)], "MiniGrid-Empty-8x8-v0"
    env = GoalInferenceWrapper(wrappers.MoveActionWrapper(gym.make(name)), goals)
    plain = replay(GoalInferenceWrapper(gym.make(name), goals), [RIGHT, FORWARD, FORWARD])
    assert np.array_equal(replay(env, [1, 1])[-1], plain[-1])


@pytest.mark.parametrize("name", [GO_TO_LOCAL, "MiniGrid-DoorKey-8x8-v0"])
def test_nothing_of_a_past_layout_is_kept(name):
    env, kept = GoalInferenceWrapper(gym.make(name)), weakref.WeakSet()
    for seed in range(10):
        replay(env, [FORWARD, LEFT], seed)
        kept |= {env.observer, env.observer.world}
    gc.collect()
    assert len(kept) == 2


def test_a_prior_goes_by_name():
    weights = {"go to the green ball": 3, "go to the green key": 1, "go to the red door": 4}
    env = GoalInferenceWrapper(gym.make(GO_TO_LOCAL), prior=weights)
    prior = env.reset(seed=0)[1]["goal_posterior"]
    assert prior[env.goal_names.index("go to the green ball")] == pytest.approx(0.75)
    env = GoalInferenceWrapper(gym.make(GO_TO_LOCAL), prior=lambda rng: "go to the red door")
    with pytest.warns(SipsGymWarning, match="no weight"):
        assert env.reset(seed=0)[1]["goal_posterior"][0] == pytest.approx(1 / len(env.goal_names))
    with pytest.raises(SipsGymError, match="must go by name"):
        GoalInferenceWrapper(gym.make(GO_TO_LOCAL), prior=[0.5, 0.5])


@pytest.mark.parametrize(
    "goals",
    [
        ["pick up a door"],
        ["go to the pink ball"],
        ["put a key"],
        [(9, 9)],
        [],
        [3],
        "dance",
        ["open a door and"],
        {"any": "open"},
    ],
)
def test_bad_goals_are_refused(goals):
    with pytest.raises(SipsGymError, match=r"not a MiniGrid goal|outside|empty|takes no name"):
        GoalInferenceWrapper(gym.make(GO_TO_LOCAL), goals)


def test_a_grid_with_no_candidate_or_too_many_is_an_error():
    with pytest.raises(SipsGymError, match="too many"):
        GoalInferenceWrapper(gym.make("BabyAI-MoveTwoAcrossS8N9-v0"), "put, then put").reset(seed=0)
    with pytest.raises(SipsGymError, match="offers no goal"):
        GoalInferenceWrapper(gym.make(GO_TO_LOCAL), "open").reset(seed=0)
