"""Shared control of PointMaze: a goal-conditioned policy helps a noisy, laggy pilot, unaware of the goal.

The policy reads "desired_goal", as one trained with hindsight replay would. The wrapper fills that in.
"""

import argparse
from collections import deque

import gymnasium as gym
import gymnasium_robotics
import numpy as np

from sips_gym import GoalInferenceWrapper
from sips_gym.wrappers.inferred_goal import InferredGoalObservation

gym.register_envs(gymnasium_robotics)

MOVES = ((-1, 0), (1, 0), (0, -1), (0, 1))
LAG = 30  # steps of 10 ms
NOISE = 1.0  # on forces from -1 to 1
NOISE_STEPS = 15  # for which a slip of the hand lasts


def route(maze, start, end, moves):
    """Return the cells after `start` on a shortest way to `end`. Earlier moves win ties."""
    routes, queue = {start: []}, deque([start])
    while end not in routes:
        row, column = cell = queue.popleft()
        for after in [(row + down, column + right) for down, right in moves]:
            if after not in routes and maze.maze_map[after[0]][after[1]] != 1:
                routes[after] = [*routes[cell], after]
                queue.append(after)
    return routes[end]


def steer(maze, observation, gain=10.0, moves=MOVES):
    """The goal-conditioned policy: a damped pull toward the next cell on the way to "desired_goal"."""
    position, velocity = observation["observation"].reshape(2, 2)
    target = observation["desired_goal"]
    start, end = (tuple(maze.cell_xy_to_rowcol(point).tolist()) for point in (position, target))
    ahead = route(maze, start, end, moves)
    waypoint = maze.cell_rowcol_to_xy(ahead[0]) if len(ahead) > 1 else target
    return np.clip(gain * (waypoint - position) - velocity, -1, 1)


def fly(env, assist, seed):
    """Play an episode, and return its number of steps, or NaN if the pilot did not reach the goal in time."""
    rng, bare = np.random.default_rng([seed, 1]), env.unwrapped
    observation, info = env.reset(seed=seed)
    seen = deque(maxlen=LAG)
    for step in range(env.spec.max_episode_steps):
        seen.append({**observation, "desired_goal": bare.goal})  # Only the pilot knows the goal.
        if step % NOISE_STEPS == 0:
            slip = rng.normal(0, NOISE, 2)
        pilot = np.clip(steer(bare.maze, seen[0]) + slip, -1, 1)
        force, share = assist(bare, observation, info["goal_posterior"])
        observation, _, _, _, info = env.step((1 - share) * pilot + share * force)
        if info["success"]:
            return step + 1
    return np.nan


def no_help(bare, observation, posterior):
    """Leave the pilot alone. Each assistant returns a force, and its share of the control."""
    return 0.0, 0.0


def damping(bare, observation, posterior):
    """Steady the ball, which takes no knowledge of the goal."""
    return np.clip(-0.5 * observation["observation"][2:], -1, 1), 0.3


def inferred_goal(bare, observation, posterior):
    """Steer for the likeliest goal. It never outweighs the pilot, who could otherwise not correct it."""
    return steer(bare.maze, observation), 0.5 * posterior.max()


def true_goal(bare, observation, posterior):
    """Steer for the real goal, which is the most that inference could give."""
    return steer(bare.maze, {**observation, "desired_goal": bare.goal}), 0.5


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="play 2 episodes with each assistant, not 100")
    seeds = range(2 if parser.parse_args().quick else 100)
    env = InferredGoalObservation(GoalInferenceWrapper(gym.make("PointMaze_Large_Diverse_G-v3")))
    for assist in no_help, damping, inferred_goal, true_goal:
        steps = np.array([fly(env, assist, seed) for seed in seeds])
        mean_steps = np.nan_to_num(steps, nan=env.spec.max_episode_steps).mean()
        print(f"{assist.__name__:14} success {np.isfinite(steps).mean():4.0%}, {mean_steps:.0f} steps")
