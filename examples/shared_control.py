"""Shared control of PointMaze: an assistant helps a noisy, laggy pilot, and is not told the pilot's goal."""

import argparse
from collections import deque
from functools import lru_cache, partial

import gymnasium as gym
import gymnasium_robotics
import numpy as np

import sips_gym

gym.register_envs(gymnasium_robotics)

MOVES = ((-1, 0), (1, 0), (0, -1), (0, 1))
PILOT_GAIN = 3.0
SHARE = 0.3  # of the force that is the assistant's: little enough for the pilot to overrule


def cell_of(maze, point):
    """Return the row and column that hold a point."""
    return tuple(maze.cell_xy_to_rowcol(point).tolist())


@lru_cache(maxsize=4096)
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


def steer(maze, observation, goal, gain=10.0, moves=MOVES):
    """The goal-conditioned policy: a damped pull toward the next cell on the way to a goal."""
    position, velocity = observation["observation"].reshape(2, 2)
    ahead = route(maze, cell_of(maze, position), cell_of(maze, goal), moves)
    waypoint = maze.cell_rowcol_to_xy(ahead[0]) if len(ahead) > 1 else goal
    return np.clip(gain * (waypoint - position) - velocity, -1, 1)


def new_pilot(maze, rng, lag=20, noise=1.0, noise_steps=15):
    """Return a pilot who sees the ball `lag` steps of 10 ms late. Each slip of the hand lasts some steps."""
    seen, slips = deque(maxlen=lag), []

    def pilot(observation):
        seen.append(observation)
        if not slips:
            slips.extend([rng.normal(0, noise, 2)] * noise_steps)
        return np.clip(steer(maze, seen[0], observation["desired_goal"], PILOT_GAIN) + slips.pop(), -1, 1)

    return pilot


def succeeds(env, seed, new_pilot=new_pilot):
    """Play an episode, and tell whether the pilot reached the goal in time."""
    pilot = new_pilot(env.unwrapped.maze, np.random.default_rng([seed, 1]))
    observation, info = env.reset(seed=seed)
    truncated = False
    while not (info["success"] or truncated):
        observation, _, _, truncated, info = env.step(pilot(observation))
    return info["success"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maze", default="Medium", choices=["Medium", "Large"])
    parser.add_argument("--quick", action="store_true", help="play 1 episode, not 100")
    options = parser.parse_args()
    alone = gym.make(f"PointMaze_{options.maze}_Diverse_G-v3")
    policy = partial(steer, alone.unwrapped.maze)
    assisted = sips_gym.SharedControl(sips_gym.GoalInferenceWrapper(alone), policy, share=SHARE)
    for name, env in {"alone": alone, "assisted": assisted}.items():
        successes = [succeeds(env, seed) for seed in range(1 if options.quick else 100)]
        print(f"{name:8} success {np.mean(successes):.0%}")
    print(f"In the last episode, the pilot seemed to lag by {assisted.observer.delay:.0f} steps")
