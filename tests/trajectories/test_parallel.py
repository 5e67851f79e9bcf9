"""Continuous envs, and those with several agents, are recorded and then watched."""

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import SipsGymError, SipsGymWarning
from sips_gym.experiments import EnvRecipe, generate, infer_trajectories, read_trajectories


def test_each_forager_has_its_own_policy_and_any_can_be_watched(path):
    pytest.importorskip("lbforaging")
    rng, west = np.random.default_rng(), 3
    recipe = EnvRecipe("Foraging-5x5-2p-2f-v3", max_steps=6)
    file = generate(path, recipe, [lambda _: rng.integers(6), lambda _: west], episodes=12, jobs=1)
    assert {action[1] for episode in file.episodes for action in episode.actions} == {west}
    assert {episode.goal for episode in file.episodes} == {None}
    found = list(infer_trajectories(path, "prp", watch=0))
    assert [len(each.posteriors) for each in found] == [len(e.actions) + 1 for e in file.episodes]


def landmarks(env):
    return [landmark.state.p_pos for landmark in env.world.landmarks]


def position(env, observation):
    return observation[2:4]


def seek(observation, goal):
    """Push toward a landmark, against the speed."""
    dx, dy = observation[4 + 2 * goal : 6 + 2 * goal] - 0.5 * observation[:2]
    return 1 + (dx > 0) if abs(dx) > abs(dy) else 3 + (dy > 0)


def test_a_pettingzoo_env_is_recorded_with_its_arguments_and_the_watched_agents_goal(path):
    env = pytest.importorskip("mpe2.simple_spread_v4").parallel_env(N=2, max_cycles=20)
    watching = {"watch": "agent_0", "goals": landmarks, "position": position}
    file = generate(path, env, {"agent_0": seek, "agent_1": lambda _: 0}, episodes=4, jobs=1, **watching)
    assert [episode.goal for episode in file.episodes] == [0, 1, 0, 1]
    assert file.episodes[0].actions[0]["agent_1"] == 0
    with pytest.raises(SipsGymError, match="pass position="):
        read_trajectories(path, goals=landmarks)
    found = infer_trajectories(path, goals=landmarks, position=position)
    assert [each.posteriors[-1].argmax() for each in found] == [0, 1, 0, 1]


def test_one_function_can_act_for_all_agents_in_continuous_actions(path):
    pytest.importorskip("mpe2")
    recipe = EnvRecipe("mpe/simple_spread-v4", {"N": 2, "max_cycles": 3, "continuous_actions": True})
    file = generate(path, recipe, lambda seen: dict.fromkeys(seen, np.full(5, 0.5)), episodes=1, jobs=1)
    assert file.episodes[0].actions == ({"agent_0": [0.5] * 5, "agent_1": [0.5] * 5},) * 3
    assert file.episodes[0].outcome == "truncated"


def test_a_pettingzoo_env_that_could_not_be_made_again_is_refused(path):
    spread = pytest.importorskip("mpe2.simple_spread_v4")
    wrapper = pytest.importorskip("pettingzoo.utils").BaseParallelWrapper
    for env in (spread.env(), wrapper(spread.parallel_env())):
        with pytest.raises(SipsGymError, match="cannot be made again"):
            generate(path, env, lambda seen: dict.fromkeys(seen, 0), jobs=1)


def test_a_maze_episode_has_the_envs_goal_unless_that_moves(tmp_path):
    pytest.importorskip("gymnasium_robotics")
    maze = [[1] * 7, [1, "g", 0, "r", 0, "g", 1], [1] * 7]

    def steer(observation):
        return (
            3 * (observation["desired_goal"] - observation["achieved_goal"]) - observation["observation"][2:]
        )

    def record(name, **kwargs):
        env = gym.make("PointMaze_UMaze-v3", maze_map=maze, max_episode_steps=120, **kwargs)
        return generate(tmp_path / name, env, steer, episodes=4, jobs=1)

    found = list(infer_trajectories(record("fixed", continuing_task=False)))
    assert [(each.posteriors[-1].argmax(), each.episode.outcome) for each in found] == [
        (each.episode.goal, "reached") for each in found
    ]
    with pytest.warns(SipsGymWarning, match="recorded as unknown"):
        assert {episode.goal for episode in record("moving", reset_target=True).episodes} == {None}
