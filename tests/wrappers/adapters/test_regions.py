"""Goals that are drawn from a region, on the real packages."""

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, Obstacles, SipsGymError
from sips_gym.planning.spatial.obstacles import are_free
from sips_gym.wrappers.adapters.regions import points_in

pytest.importorskip("benchmarks.spatial.scenes", reason="it needs the dev and robotics extras")


class Lamp(gym.Env):
    """A user's GoalEnv, whose goal is one of some places on a line."""

    action_space = gym.spaces.Discrete(2)
    observation_space = gym.spaces.Dict(
        dict.fromkeys(("observation", "achieved_goal", "desired_goal"), gym.spaces.Box(-9, 9, (1,), float))
    )

    def __init__(self, places):
        self.places = places

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        here, goal = np.zeros(1), self.np_random.choice(self.places, 1).astype(float)
        return {"observation": here, "achieved_goal": here, "desired_goal": goal}, {}


def candidates(env):
    return env.adapter.world.points


@pytest.mark.parametrize("name", ["FetchReach-v4", "FetchPush-v4", "parking-v0"])
def test_candidates_cover_the_envs_goals_and_drawing_them_does_not_touch_it(name):
    bare, env = gym.make(name), gym.make(name)
    for each in bare, env:
        each.reset(seed=3)
    env = GoalInferenceWrapper(env)
    points = candidates(env)
    assert np.array_equal(points, candidates(GoalInferenceWrapper(gym.make(name))))
    for _ in range(3):
        goal = env.reset()[0]["desired_goal"]
        assert np.array_equal(goal, bare.reset()[0]["desired_goal"])
        assert (
            np.linalg.norm(points - goal[: points.shape[1]], axis=1).min()
            < 0.15 * np.ptp(points, axis=0).max()
        )


def test_halfway_through_a_reach_the_estimate_has_halved_the_priors_error():
    env, ratios = GoalInferenceWrapper(gym.make("FetchReach-v4")), []
    for seed in range(7):
        observation, info = env.reset(seed=seed)
        goal, prior_error = (
            observation["desired_goal"],
            np.linalg.norm(info["goal_estimate"] - observation["desired_goal"]),
        )
        whole = np.linalg.norm(goal - observation["achieved_goal"])
        while np.linalg.norm(way := goal - observation["achieved_goal"]) > whole / 2:
            observation, *_, info = env.step(np.append(4 * way, 0).astype(np.float32))
        assert info["goal_estimate"] == pytest.approx(info["goal_posterior"] @ candidates(env))
        ratios.append(np.linalg.norm(info["goal_estimate"] - goal) / prior_error)
    assert np.median(ratios) < 0.5


def test_the_goals_of_a_users_env_are_found_by_resetting_a_copy():
    lamp = Lamp([5, -2, 7])
    assert candidates(GoalInferenceWrapper(lamp)).tolist() == [[-2], [5], [7]]
    assert lamp._np_random is None
    with pytest.raises(SipsGymError, match="same goal in every episode"):
        GoalInferenceWrapper(Lamp([5]))


def test_a_box_is_covered_evenly_outside_the_walls():
    box, walls = gym.spaces.Box(0, 4, (2,)), Obstacles(np.eye(2), cell_size=2)
    counts, *_ = np.histogram2d(*points_in(box, None).T, bins=2, range=[(0, 4)] * 2)
    np.testing.assert_allclose(counts, 125, atol=5)
    assert are_free(walls, points := points_in(box, walls)).all()
    assert len(points) == len(points_in(gym.spaces.Box(-300, 300, (2,)), walls)) == 500
    with pytest.raises(SipsGymError, match="no part of"):
        points_in(gym.spaces.Box(5, 9, (2,)), walls)


def test_a_box_of_whole_numbers_gives_each_of_them_once():
    env = GoalInferenceWrapper(Lamp([5]), goals=gym.spaces.Box(-2, 2, (1,), int))
    assert sorted(candidates(env).ravel()) == [-2, -1, 0, 1, 2]


def test_an_unbounded_box_is_refused():
    with pytest.raises(SipsGymError, match="flat and bounded"):
        GoalInferenceWrapper(Lamp([5]), goals=gym.spaces.Box(0, np.inf, (1,)))
