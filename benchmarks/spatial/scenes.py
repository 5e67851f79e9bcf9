"""Each scene is a wrapped env and a hand-written controller, which knows nothing of the observer."""

from functools import partial
from typing import NamedTuple

import gymnasium as gym
import gymnasium_robotics
import highway_env
import numpy as np
from gymnasium.envs.box2d.lunar_lander import heuristic as land
from mpe2 import simple_adversary_v3

import sips_gym
from examples.shared_control import MOVES, steer

gym.register_envs(gymnasium_robotics)
gym.register_envs(highway_env)


class Episode(NamedTuple):
    """What was seen, with a row for the reset and one for each step."""

    goal: int
    world: sips_gym.World
    positions: np.ndarray
    posteriors: np.ndarray


def record(watcher, goal, steps):
    """Return the episode of a wrapper that has just been reset, given an iterator that steps it."""
    rows = [(watcher.watched_state, watcher.goal_posterior)]
    rows += [(watcher.watched_state, watcher.goal_posterior) for _ in steps]
    return Episode(goal, watcher.adapter.world, *map(np.array, zip(*rows, strict=True)))


def play(env, observation, policy, limit=1000):
    """Step an env until its episode ends, yielding after each step."""
    for _ in range(limit):
        observation, _, terminated, truncated, _ = env.step(policy(observation))
        yield
        if terminated or truncated:
            return


def nearest(points, point):
    """Return the index of the point that is nearest another."""
    return int(np.linalg.norm(points - point, axis=1).argmin())


def point_maze(name, seeds, *, noise=0.5, takes_detour=False, **options):
    """A ball with momentum and noisy forces. The episode ends the moment that it is near its goal."""
    options = {"continuing_task": False, "max_episode_steps": 1000, **options}
    env = sips_gym.GoalInferenceWrapper(gym.make(f"PointMaze_{name}-v3", **options))
    maze, points = env.unwrapped.maze, env.adapter.world.points

    def policy(observation):
        here = observation["achieved_goal"]
        if decoys and np.linalg.norm(here - decoys[0]) < 1.5:
            decoys.clear()
        target = decoys[0] if decoys else observation["desired_goal"]
        return steer(maze, observation, target, gain, moves) + rng.normal(0, noise, 2)

    for seed in seeds:
        rng = np.random.default_rng([seed, 1])
        observation, _ = env.reset(seed=seed)
        goal, gain = nearest(points, observation["desired_goal"]), rng.uniform(2, 10)
        moves = tuple(map(tuple, rng.permutation(MOVES).tolist()))
        wrong = [n for n in range(len(points)) if n not in (goal, nearest(points, env.watched_state))]
        decoys = [points[rng.choice(wrong)]] if takes_detour else []
        yield record(env, goal, play(env, observation, policy))


def fetch_reach(seeds, *, noise=0.2):
    """A gripper under noisy proportional control, with five candidates that are new each episode."""
    bare = gym.make("FetchReach-v4")
    env = sips_gym.GoalInferenceWrapper(bare, goals=lambda env: points)

    def policy(observation):
        error = points[goal] - observation["achieved_goal"]
        return np.append(gain * error + rng.normal(0, noise, 3), 0)

    for seed in seeds:
        rng = np.random.default_rng([seed, 1])
        points = bare.unwrapped.initial_gripper_xpos + rng.uniform(-0.15, 0.15, (5, 3))
        goal, gain = int(rng.integers(5)), rng.uniform(2, 8)
        observation, _ = env.reset(seed=seed)
        yield record(env, goal, play(env, observation, policy))


def parking(seeds):
    """A car that cannot turn on the spot, and 28 bays. It starts facing anywhere."""
    bays = [(x / 100, y / 100, 0, 0, 0, np.sign(y)) for x in range(-26, 27, 4) for y in (14, -14)]
    env = sips_gym.GoalInferenceWrapper(gym.make("parking-v0"), goals=bays)

    def policy(observation):
        car = env.unwrapped.vehicle
        error = car.goal.position - car.position
        aim = error - [0, np.sign(car.goal.position[1]) * min(abs(error[0]), 8)]  # Enter by the bay's mouth.
        turn = (np.arctan2(aim[1], aim[0]) - car.heading + np.pi) % (2 * np.pi) - np.pi
        speed = min(4.0, 0.7 * np.linalg.norm(error))
        return np.clip(rng.normal([0.5 * (speed - car.speed), 2 * turn], 0.1), -1, 1)

    for seed in seeds:
        rng = np.random.default_rng([seed, 1])
        observation, _ = env.reset(seed=seed)
        goal = nearest(np.array(bays)[:, :2], observation["desired_goal"][:2])
        yield record(env, goal, play(env, observation, policy, limit=70))


def lunar_lander(seeds):
    """Gymnasium's own landing controller, aimed at one of three sites. The start gives it a random push."""
    sites = [(-0.5, 0), (0, 0), (0.5, 0)]
    env = gym.make("LunarLander-v3")
    env = sips_gym.GoalInferenceWrapper(env, goals=sites, position=lambda env, observation: observation[:2])

    def policy(observation):
        return land(env, observation - np.pad(sites[goal], (0, 6)))

    for seed in seeds:
        goal = int(np.random.default_rng([seed, 1]).integers(3))
        observation, _ = env.reset(seed=seed)
        yield record(env, goal, play(env, observation, policy, limit=400))


def simple_adversary(seeds, *, landmarks=2, lapse=0.2):
    """A particle that pushes along one axis at a time, and now and then at random, as the others do."""
    env = sips_gym.ParallelGoalInferenceWrapper(
        simple_adversary_v3.parallel_env(N=landmarks),
        watch="agent_0",
        goals=lambda env: [landmark.state.p_pos for landmark in env.world.landmarks],
        position=lambda env, observation: env.world.agents[1].state.p_pos,
    )
    pushes = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])

    def steps():
        while env.agents:
            actions = {name: rng.integers(5) for name in env.agents}
            if rng.random() > lapse:
                wanted = agent.goal_a.state.p_pos - agent.state.p_pos - 0.3 * agent.state.p_vel
                actions["agent_0"] = (pushes @ wanted).argmax()
            yield env.step(actions)

    for seed in seeds:
        rng = np.random.default_rng([seed, 1])
        env.reset(seed=seed)
        agent = env.unwrapped.world.agents[1]
        yield record(env, env.unwrapped.world.landmarks.index(agent.goal_a), steps())


SCENES = {
    "PointMaze Medium": partial(point_maze, "Medium_Diverse_G"),
    "PointMaze Large": partial(point_maze, "Large_Diverse_G"),
    "PointMaze Medium, detour": partial(point_maze, "Medium_Diverse_G", takes_detour=True),
    "FetchReach": fetch_reach,
    "parking": parking,
    "LunarLander": lunar_lander,
    "simple_adversary": simple_adversary,
}
