"""`SharedControl` on PointMaze with several pilots, between a blend with no inference and one told the goal.

python -m benchmarks.shared_control
"""

import argparse
import math
from functools import partial

import gymnasium as gym
import numpy as np

import sips_gym
from examples.shared_control import SHARE, new_pilot, steer, succeeds
from sips_gym.workers import Workers

MAZES = ("Medium", "Large")


def inattentive_pilot(maze, rng):
    """Lets go of the controls for stretches of 50 steps on average, for half of the time."""
    pilot, attends = new_pilot(maze, rng), True

    def inattentive(observation):
        nonlocal attends
        attends ^= rng.random() < 1 / 50
        return pilot(observation) * attends

    return inattentive


def sluggish_pilot(maze, rng):
    """Holds each input for 20 steps on average."""
    pilot, held = new_pilot(maze, rng, noise=0.7), np.zeros(2)

    def sluggish(observation):
        nonlocal held
        wanted = pilot(observation)
        held = wanted if rng.random() < 1 / 20 else held
        return held

    return sluggish


PILOTS = {
    "the example's": new_pilot,
    "laggy": partial(new_pilot, lag=40, noise=0.5),
    "noisy": partial(new_pilot, noise=3.0, noise_steps=1),
    "inattentive": inattentive_pilot,
    "with long slips": partial(new_pilot, lag=1, noise=2.0),
    "sluggish": sluggish_pilot,
}


class Blend(gym.Wrapper):
    """Blends in the mean of the policy's actions for some goals, as `SharedControl` would."""

    def __init__(self, env, goals):
        super().__init__(env)
        self._goals = goals

    def reset(self, **arguments):
        self._observation, info = self.env.reset(**arguments)
        return self._observation, info

    def step(self, action):
        bare = self.unwrapped
        assistants = np.mean(
            [steer(bare.maze, self._observation, goal) for goal in self._goals(bare)], axis=0
        )
        self._observation, *rest = self.env.step(action + SHARE * (assistants - action))
        return self._observation, *rest


class Scored(gym.Wrapper):
    """Keeps the log loss at each step, as a share of a uniform guess's."""

    def reset(self, **arguments):
        observation, info = self.env.reset(**arguments)
        self._goal, self.losses = self.get_wrapper_attr("env_goal")(info), [1.0]
        return observation, info

    def step(self, action):
        result = self.env.step(action)
        posterior = result[-1]["goal_posterior"]
        self.losses.append(-math.log(posterior[self._goal], len(posterior)))
        return result


def measure(pilot, maze, episodes):
    """Return the success alone, with no inference, with `SharedControl` and told; and the log loss."""
    env, new = gym.make(f"PointMaze_{maze}_Diverse_G-v3"), PILOTS[pilot]
    policy = partial(steer, env.unwrapped.maze)
    ours = Scored(sips_gym.SharedControl(sips_gym.GoalInferenceWrapper(env), policy, SHARE))
    blind, told = (
        Blend(env, lambda bare: bare.maze.unique_goal_locations),
        Blend(env, lambda bare: [bare.goal]),
    )
    rows = [
        [*(succeeds(each, seed, new) for each in (env, blind, ours, told)), np.mean(ours.losses)]
        for seed in range(episodes)
    ]
    return np.mean(rows, axis=0)


def main():
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pilots", nargs="+", choices=PILOTS, default=list(PILOTS))
    parser.add_argument("--episodes", type=int, default=200)
    parser.add_argument("--jobs", type=int, help="processes; by default, one for each core")
    options = parser.parse_args()
    cases = [(pilot, maze) for pilot in options.pilots for maze in MAZES]
    work = [partial(measure, *case, options.episodes) for case in cases]
    print("| Pilot | Maze | Alone | No inference | SharedControl | Told | Gap closed | Log loss |")
    print("|---" * 8 + "|")
    for index, (*rates, loss) in Workers(options.jobs).run("pilots", work):
        _, blind, ours, told = rates
        cells = [
            *cases[index],
            *(f"{share:.0%}" for share in (*rates, (ours - blind) / (told - blind))),
            f"{loss:.2f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
