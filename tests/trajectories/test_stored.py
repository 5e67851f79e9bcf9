from itertools import cycle

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, SipsGymError, SipsGymWarning, fit_observer
from sips_gym.experiments import benchmark, from_minari, infer_trajectories, read_trajectories, to_minari
from sips_gym.trajectories.minari import episodes
from tests.trajectories.samples import NO_SEED, collected, edit, steer

minari = pytest.importorskip("minari")
pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning:minari"), pytest.mark.usefixtures("store")]

HILLS = {"goals": {"left": [-1.2], "right": [0.5]}, "position": lambda env, seen: seen[:1]}


class Live(GoalInferenceWrapper):
    """Keeps the posteriors and true goals that an observer had while the data was collected."""

    spec = property(lambda self: self.env.spec)

    def __init__(self, env, **arguments):
        super().__init__(env, **arguments)
        self.rows, self.goals = [], []
        env.reset(seed=5)  # Later resets go on from here, and the data set is not told.

    def reset(self, **arguments):
        observation, info = super().reset(**arguments)
        self.rows.append([info["goal_posterior"]])
        self.goals.append(self.env_goal(info))
        return observation, info

    def step(self, action):
        result = super().step(action)
        self.rows[-1].append(result[-1]["goal_posterior"])
        return result


def assert_as_live(found, live):
    for each, rows in zip(found, live.rows, strict=True):
        np.testing.assert_allclose(each.posteriors, rows, atol=1e-12)


def car(**arguments):
    return Live(gym.make("MountainCar-v0", max_episode_steps=8), **arguments)


def test_a_maze_with_no_seeds_keeps_its_walls_candidates_and_true_goals(path, tmp_path):
    pytest.importorskip("gymnasium_robotics")
    live = Live(gym.make("PointMaze_Medium_Diverse_G-v3", max_episode_steps=20))
    file = from_minari(collected(live, steer, episodes=3, **NO_SEED), path)
    assert [(episode.seed, episode.goal) for episode in file.episodes] == [
        (None, goal) for goal in live.goals
    ]
    assert_as_live(infer_trajectories(path), live)
    assert benchmark(path, suites="accuracy", out=tmp_path / "out", jobs=1).tables
    with pytest.raises(SipsGymError, match="have no rewards"):
        to_minari(path, "ours/data-v0")


def test_episodes_that_are_cut_from_one_long_run_each_have_the_goal_that_they_reach(path):
    """As in D4RL's mazes. Each but the first starts with the last one's goal in its observation."""
    pytest.importorskip("gymnasium_robotics")

    class CutOnSuccess(minari.StepDataCallback):
        def __call__(self, env, obs, info, **step):
            return super().__call__(env, obs, info, **step) | {"truncated": info["success"]}

    maze = gym.make("PointMaze_Open_Diverse_G-v3", continuing_task=True, reset_target=True)
    collector, reached = minari.DataCollector(maze, CutOnSuccess), []
    observation, _ = collector.reset(seed=1)
    while len(reached) < 3:
        observation, *_, info = collector.step(steer(observation).astype(np.float32))
        if info["success"]:
            row, column = maze.unwrapped.maze.cell_xy_to_rowcol(observation["desired_goal"])
            reached.append((f"row {row}, column {column}", "reached"))
    file = from_minari(collector.create_dataset("theirs/data-v0"), path)
    assert [(episode.goal_name, episode.outcome) for episode in file.episodes] == reached


def test_candidates_for_a_goal_env_can_be_given_later(path):
    pytest.importorskip("gymnasium_robotics")
    live = Live(gym.make("FetchReach-v4", max_episode_steps=4), goals=[(1.2, 0.7, 0.5), (1.4, 0.8, 0.6)])
    dataset = collected(live, lambda _: np.ones(4, np.float32), episodes=1, **NO_SEED)
    from_minari(dataset, path)
    goals = [(1.2, 0.7, 0.5), (1.4, 0.8, 0.6)]
    assert_as_live(infer_trajectories(path, goals=goals), live)
    goals.append(dataset[0].observations["desired_goal"][0])
    assert read_trajectories(path, goals=goals).episodes[0].goal == 2


def test_positions_are_read_from_the_stored_observations(path):
    dataset = collected(live := car(**HILLS), lambda _: 2, **NO_SEED)
    file = from_minari(dataset, path, goal="right", **HILLS)
    assert [(episode.goal, episode.outcome) for episode in file.episodes] == [(1, "truncated")] * 2
    assert_as_live(infer_trajectories(path, position=HILLS["position"]), live)
    assert fit_observer(file, held_out=0)
    with pytest.raises(SipsGymError, match="stored observations, so the env has no 'state'"):
        list(infer_trajectories(path, position=lambda env, _: env.state[:1]))


def test_a_policy_is_shown_what_the_agent_saw(path):
    def fickle(seen, action):
        return np.log([0.1, 0.1, 0.8] if seen[0] > 0 else [0.4, 0.3, 0.3])[action]

    arguments = {"policy": {"fickle": fickle, "left": lambda _, action: np.log([0.8, 0.1, 0.1])[action]}}
    live = Live(
        gym.wrappers.NormalizeObservation(gym.make("MountainCar-v0", max_episode_steps=8)), **arguments
    )
    assert_as_live(
        infer_trajectories(from_minari(collected(live, lambda _: 2, **NO_SEED), path, **arguments)), live
    )


def test_a_data_set_needs_no_env(tmp_path):
    class Unregistered(Live):
        spec = None

    live = Unregistered(gym.make("MountainCar-v0", max_episode_steps=8), **HILLS)
    dataset = collected(live, lambda _: 2, seed=0)
    assert_as_live(infer_trajectories(from_minari(dataset, tmp_path / "a", **HILLS)), live)
    with pytest.raises(SipsGymError, match=r"does not say which env.*position="):
        from_minari(dataset, tmp_path / "b")


def test_seeded_episodes_that_do_not_replay_are_stored_with_a_warning(path):
    env, actions = (
        gym.wrappers.StickyAction(gym.make("MountainCar-v0", max_episode_steps=8), 0.9),
        cycle([0, 2]),
    )
    dataset = collected(live := Live(env, **HILLS), lambda _: next(actions), seed=0)
    with pytest.warns(SipsGymWarning, match="the replay differs.*holds the data set's observations"):
        assert_as_live(infer_trajectories(from_minari(dataset, path, **HILLS)), live)


def test_too_many_numbers_and_damaged_observations_are_refused(path, monkeypatch):
    dataset = collected(car(**HILLS), lambda _: 2, **NO_SEED)
    from_minari(dataset, path, **HILLS)
    edit(path, 2, stored_observations=["none"] * 9)
    with pytest.raises(SipsGymError, match=":2: episode 0, at the reset: no observation of Box"):
        list(infer_trajectories(path, **HILLS))
    monkeypatch.setattr(episodes, "_MOST_STORED_NUMBERS", 10)
    with pytest.raises(SipsGymError, match=r"18 numbers.*at most 10"):
        from_minari(dataset, path, overwrite=True, **HILLS)
