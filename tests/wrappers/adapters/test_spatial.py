"""Positions, mazes and GoalEnvs, on the real packages."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    AgentPolicy,
    CollapsedSIPS,
    GoalInferenceWrapper,
    GoalPosteriorObservation,
    InferredGoalObservation,
    SipsGymError,
    SipsGymWarning,
    SpatialSIPS,
    infer_destination,
)
from sips_gym.baselines import BIRL, PRP

scenes = pytest.importorskip("benchmarks.spatial.scenes", reason="it needs the dev and robotics extras")

MEDIUM = "PointMaze_Medium_Diverse_G-v3"
HILLS = [(-1.2,), (0.5,)]
BAYS = [(x / 100, y / 100, 0, 0, 0, np.sign(y)) for x in range(-26, 27, 4) for y in (14, -14)]


def car_position(env, observation):
    return observation[0]


def car(**options):
    return GoalInferenceWrapper(
        gym.make("MountainCar-v0"), **{"goals": HILLS, "position": car_position, **options}
    )


def posteriors(env, action=(1.0, -1.0), steps=60):
    infos = [env.reset(seed=0)[1], *(env.step(np.array(action))[4] for _ in range(steps))]
    return np.array([info["goal_posterior"] for info in infos])


@pytest.mark.parametrize("scene", scenes.SCENES)
def test_the_true_goal_ends_on_top(scene):
    for episode in scenes.SCENES[scene](range(2)):
        assert episode.posteriors[-1].argmax() == episode.goal


def test_the_wrapper_and_a_recorded_path_agree():
    (episode,) = scenes.point_maze("Medium_Diverse_G", [0])
    world = episode.world
    recorded = infer_destination(episode.positions, world.points, obstacles=world.obstacles)
    assert np.array_equal(recorded, episode.posteriors)


@pytest.mark.parametrize("name", ["PointMaze_Large_Diverse_G-v3", "AntMaze_Medium_Diverse_G-v5"])
def test_a_mazes_goals_and_walls_are_its_own(name):
    env = GoalInferenceWrapper(gym.make(name))
    maze, world = env.unwrapped.maze, env.adapter.world
    assert np.array_equal(world.points, maze.unique_goal_locations)
    assert env.goal_names[0] == "row {}, column {}".format(*maze.cell_xy_to_rowcol(world.points[0]))
    walls = world.obstacles
    for row, column in np.ndindex(maze.map_length, maze.map_width):
        cell = (maze.cell_rowcol_to_xy((row, column)) - walls.origin) // walls.cell_size
        assert walls.blocked[tuple(cell.astype(int))] == (maze.maze_map[row][column] == 1)
    observation, info = env.reset(seed=3)
    assert env.adapter.env_goal(info) == scenes.nearest(world.points, observation["desired_goal"])


def test_the_desired_goal_never_reaches_the_observer():
    def watched(goal_cell):
        env = GoalInferenceWrapper(gym.make(MEDIUM))
        env.reset(seed=0, options={"goal_cell": goal_cell, "reset_cell": (1, 1)})
        return [env.step(np.array([1.0, -1.0]))[4]["goal_posterior"].tolist() for _ in range(60)]

    assert watched((2, 6)) == watched((5, 1))


def rescaled(env):
    """It changes the observation in place, as some wrappers do."""

    def rescale(observation):
        for part in observation if isinstance(observation, tuple) else [observation]:
            for entry in part.values():
                entry *= 10
        return observation

    return gym.wrappers.TransformObservation(env, rescale, None)


@pytest.mark.parametrize(
    "wrap",
    [gym.wrappers.FlattenObservation, rescaled, lambda env: gym.wrappers.RescaleAction(env, -1.0, 1.0)],
)
def test_a_maze_is_seen_through_wrappers(wrap):
    expected = posteriors(GoalInferenceWrapper(gym.make(MEDIUM)))
    assert np.ptp(expected[-1]) > 0.01
    np.testing.assert_allclose(posteriors(GoalInferenceWrapper(wrap(gym.make(MEDIUM)))), expected)


def test_a_maze_keeps_its_walls_unless_goals_and_position_are_both_the_users():
    goals, position = [(2.5, 1.5), (-2.5, -1.5)], lambda env, observation: observation["achieved_goal"]
    for options, has_walls in [
        ({"goals": goals}, True),
        ({"position": position}, True),
        ({"goals": goals, "position": position}, False),
    ]:
        world = GoalInferenceWrapper(gym.make(MEDIUM), **options).adapter.world
        assert (world.obstacles is not None) == has_walls


def test_a_goal_envs_own_goal_is_found_among_the_candidates_or_not_at_all():
    env = GoalInferenceWrapper(gym.make("FetchReach-v4"), goals=lambda env: [env.goal + 0.2, env.goal])
    assert env.adapter.env_goal(env.reset(seed=0)[1]) == 1
    env = GoalInferenceWrapper(env.env, goals=[(0, 0, 0), (9, 9, 9)])
    assert env.adapter.env_goal(env.reset(seed=0)[1]) is None


def test_parking_is_watched_by_place_alone_and_given_whole_goals():
    inner = GoalInferenceWrapper(gym.make("parking-v0"), goals=BAYS, prior=range(1, 29))
    env = InferredGoalObservation(inner)
    observation, info = env.reset(seed=0)
    assert inner.watched_state == tuple(observation["achieved_goal"][:2])
    assert observation["desired_goal"].tolist() == list(BAYS[-1])
    np.testing.assert_allclose(
        BAYS[inner.adapter.env_goal(info)][:2], env.unwrapped.vehicle.goal.position / 100
    )
    with pytest.raises(SipsGymError, match=r"2 coordinates, but achieved_goal has shape \(6,\).*position="):
        GoalInferenceWrapper(inner.env, goals=[(0, 14), (4, 14)])


@pytest.mark.parametrize("wrap", [rescaled, gym.wrappers.FlattenObservation])
@pytest.mark.parametrize("by_episode", [False, True])
def test_a_goal_env_is_read_beneath_its_wrappers(wrap, by_episode):
    bare = gym.make("FetchReach-v4")
    points = [(1.4, 0.6, 0.5), bare.reset(seed=0)[0]["desired_goal"]]
    expected = posteriors(GoalInferenceWrapper(bare, points), (1, -1, 0, 0), 4)
    env = GoalInferenceWrapper(wrap(bare), (lambda env: points) if by_episode else points)
    assert expected[-1, 0] > 0.52
    assert np.array_equal(posteriors(env, (1, -1, 0, 0), 4), expected)
    assert env.env_goal({}) == 1


@pytest.mark.parametrize("wrap", [lambda env: env, rescaled])
def test_one_of_two_cars_is_watched_by_place_alone(wrap):
    sensor = gym.make("parking-v0").unwrapped.config["observation"]
    config = {
        "controlled_vehicles": 2,
        "action": {"type": "MultiAgentAction", "action_config": {"type": "ContinuousAction"}},
        "observation": {"type": "MultiAgentObservation", "observation_config": sensor},
    }
    env = GoalInferenceWrapper(wrap(gym.make("parking-v0", config=config)), BAYS, watch=1)
    info, second = env.reset(seed=0)[1], env.unwrapped.controlled_vehicles[1]
    env.step((np.zeros(2, np.float32), np.float32([1, 0])))
    assert env.watched_state == pytest.approx(second.position / 100)
    assert BAYS[env.env_goal(info)][:2] == pytest.approx(second.goal.position / 100)


def test_the_envs_goal_is_found_among_named_points_by_its_name():
    def env_goal(goals):
        env = car(goals=goals)
        env.unwrapped.goal_names = ("left", "right")
        return env.env_goal({"true_goal": 1})

    assert env_goal({"right": (0.5,), "left": (-1.2,)}) == 0
    assert env_goal({"left": (-1.2,), "valley": (-0.5,)}) is None
    assert env_goal(HILLS) == 1


def test_the_inferred_goal_takes_the_place_of_the_desired_one():
    bare, env = gym.make(MEDIUM), InferredGoalObservation(GoalInferenceWrapper(gym.make(MEDIUM)))
    maze, shown = bare.unwrapped.maze, set()
    options = {"goal_cell": (6, 5)}
    truth, _ = bare.reset(seed=0, options=options)
    env.reset(seed=0, options=options)
    for _ in range(300):
        action = scenes.steer(maze, truth, truth["desired_goal"])
        truth, expected_reward, *_ = bare.step(action)
        observation, reward, _, _, info = env.step(action)
        assert observation in env.observation_space
        assert reward == expected_reward
        assert np.array_equal(observation["observation"], truth["observation"])
        assert np.array_equal(
            observation["desired_goal"], maze.unique_goal_locations[info["goal_posterior"].argmax()]
        )
        shown.add(tuple(observation["desired_goal"]))
    assert len(shown) > 1
    assert maze.cell_xy_to_rowcol(observation["desired_goal"]).tolist() == [6, 5]


def test_the_inferred_goal_needs_a_goal_env_and_goals_of_its_shape():
    with pytest.raises(SipsGymError, match="needs a GoalEnv"):
        InferredGoalObservation(car())
    with pytest.raises(SipsGymError, match="needs a GoalInferenceWrapper"):
        InferredGoalObservation(gym.make(MEDIUM))
    env = GoalInferenceWrapper(gym.make(MEDIUM), goals=HILLS, position=lambda env, observation: 0.0)
    with pytest.raises(SipsGymError, match=r"shape \(2,\)"):
        InferredGoalObservation(env).reset()


def test_wrapped_mazes_can_be_remade_from_their_spec():
    env = InferredGoalObservation(GoalInferenceWrapper(gym.make(MEDIUM), observer=SpatialSIPS(stride=0.05)))
    assert np.array_equal(posteriors(gym.make(env.spec)), posteriors(env))


def test_goals_are_read_at_each_reset():
    ends = [HILLS]
    env = car(goals=lambda env: ends[-1])
    first = posteriors(env, 0, 20)
    ends.append(HILLS[::-1])
    assert first[-1, 0] > 0.7
    np.testing.assert_allclose(posteriors(env, 0, 20), first[:, ::-1])


def test_named_goals_diagnostics_and_pickling():
    env = car(goals={"left": (-1.2,), "right": (0.5,)}, diagnostics=["kind_posterior", "goal_unreachable"])
    env.reset(seed=0)
    info, twin = env.step(2)[4], pickle.loads(pickle.dumps(env))
    assert env.goal_names == ("left", "right")
    assert info["no_goal_probability"] == pytest.approx(info["kind_posterior"][-2:].sum())
    assert info["goal_unreachable"].tolist() == [0, 0]
    assert np.array_equal(twin.step(2)[4]["goal_posterior"], env.step(2)[4]["goal_posterior"])


def test_a_position_that_is_nan_reaches_neither_the_posterior_nor_a_policy():
    env = GoalPosteriorObservation(car(position=lambda env, observation: np.nan), form="expected")
    with pytest.warns(SipsGymWarning, match="not finite") as caught:
        env.reset(seed=0)
    observation, *_, info = env.step(0)
    assert caught[0].filename == __file__
    assert info["goal_posterior"].tolist() == [0.5, 0.5]
    assert np.isfinite(observation).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"position": lambda env, observation: observation}, "must have length 1"),
        ({"position": lambda env, observation: None}, "but is None"),
        ({"position": (0, 1)}, "position must be a function"),
        ({"goals": None}, "needs candidates too"),
        ({"goals": [lambda observation: True]}, "goals must be points"),
        *(
            ({"observer": settings}, "position")
            for settings in (CollapsedSIPS(max_searches=4), BIRL(), PRP())
        ),
        *(({"observer": name}, "needs a model of the actions") for name in ("birl", "prp", "sips-paper")),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(SipsGymError, match=message):
        posteriors(car(**options), 0, 2)


def test_the_predicted_plans_are_routes():
    env = car()
    env.reset(seed=0)
    assert [plan[-1].state for plan in env.predicted_plans().values()] == HILLS


def test_nothing_acts_on_positions():
    maze = gym.make(MEDIUM)
    policy, (observation, _) = AgentPolicy(maze), maze.reset(seed=0)
    policy.reset(0, observation)
    with pytest.raises(SipsGymError, match="position"):
        policy.predict(observation)
    with pytest.raises(SipsGymError, match="pass position="):
        GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), observer=SpatialSIPS())
