"""Shared control of PointMaze: a goal-conditioned policy helps a noisy, laggy pilot, unaware of the goal.

The policy reads "desired_goal", as one trained with hindsight replay would. The wrapper fills that in.
"""

import argparse
from collections import deque

import gymnasium as gym
import gymnasium_robotics
import numpy as np

from sips_gym import GoalInferenceWrapper, InferredGoalObservation

gym.register_envs(gymnasium_robotics)

MOVES = ((-1, 0), (1, 0), (0, -1), (0, 1))
PILOT_GAIN = 3.0
LAG = 20  # steps of 10 ms
NOISE = 1.0  # on forces from -1 to 1
NOISE_STEPS = 15  # for which a slip of the hand lasts
SHARE = 0.3  # of the force that is the assistant's: little enough for the pilot to overrule
ARRIVED = 0.3  # the distance at which the assistant has done its part


def cell_of(maze, point):
    """Return the row and column that hold a point."""
    return tuple(maze.cell_xy_to_rowcol(point).tolist())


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
    ahead = route(maze, cell_of(maze, position), cell_of(maze, target), moves)
    waypoint = maze.cell_rowcol_to_xy(ahead[0]) if len(ahead) > 1 else target
    return np.clip(gain * (waypoint - position) - velocity, -1, 1)


def fly(env, aim, seed):
    """Play an episode, and return its number of steps, or NaN if the pilot did not reach the goal in time.

    `aim(env, observation)` gives the assistant's goal, or None for no help.
    """
    rng, maze = np.random.default_rng([seed, 1]), env.unwrapped.maze
    observation, _ = env.reset(seed=seed)
    seen, visited = deque(maxlen=LAG), set()
    for step in range(env.spec.max_episode_steps):
        seen.append({**observation, "desired_goal": env.unwrapped.goal})  # Only the pilot knows the goal.
        if step % NOISE_STEPS == 0:
            slip = rng.normal(0, NOISE, 2)
        force = np.clip(steer(maze, seen[0], PILOT_GAIN) + slip, -1, 1)
        goal = aim(env, observation)
        # The observer sees the assistant's doing too. Holding the ball at a wrong goal would only confirm it.
        if goal is not None and cell_of(maze, goal) not in visited:
            force += SHARE * (steer(maze, {**observation, "desired_goal": goal}) - force)
            if np.linalg.norm(goal - observation["achieved_goal"]) < ARRIVED:
                visited.add(cell_of(maze, goal))
        observation, _, _, _, info = env.step(force)
        if info["success"]:
            return step + 1
    return np.nan


def nearest_candidate(env, observation):
    """Guess without inference."""
    candidates = env.unwrapped.maze.unique_goal_locations
    return min(candidates, key=lambda point: np.linalg.norm(point - observation["achieved_goal"]))


AIMS = {
    "no assistant": lambda env, observation: None,
    "nearest candidate": nearest_candidate,
    "inferred goal": lambda env, observation: observation["desired_goal"],
    "told the goal": lambda env, observation: env.unwrapped.goal,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maze", default="Medium", choices=["Medium", "Large"])
    parser.add_argument("--quick", action="store_true", help="play 1 episode with each assistant, not 200")
    options = parser.parse_args()
    env = InferredGoalObservation(GoalInferenceWrapper(gym.make(f"PointMaze_{options.maze}_Diverse_G-v3")))
    for name, aim in AIMS.items():
        steps = np.array([fly(env, aim, seed) for seed in range(1 if options.quick else 200)])
        mean_steps = np.nan_to_num(steps, nan=env.spec.max_episode_steps).mean()
        print(f"{name:18} success {np.isfinite(steps).mean():4.0%}, {mean_steps:.0f} steps")
