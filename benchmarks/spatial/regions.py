"""How well `goal_estimate` finds a goal that is drawn from a region, and what that costs."""

import time

import gymnasium as gym
import numpy as np

import sips_gym
from sips_gym.experiments.tables import Table

# A controller moves by its gain times the way to the goal, plus normal noise, in the action's units.
CONTROLLERS = ((10, 0.0), (10, 0.1), (4, 0.1), (2, 0.2))


def half_reach(env, seed, gain, noise):
    """Return the estimate's error at the start, and once the gripper has come half of the way."""
    rng, (observation, first), done = np.random.default_rng(seed), env.reset(seed=seed), False
    goal, info = observation["desired_goal"], first
    whole = np.linalg.norm(goal - observation["achieved_goal"])
    while not done and np.linalg.norm(way := goal - observation["achieved_goal"]) > whole / 2:
        action = np.append(gain * way + rng.normal(0, noise, 3), 0).clip(-1, 1)
        observation, _, _, done, info = env.step(action.astype(np.float32))
    return [np.linalg.norm(each["goal_estimate"] - goal) for each in (first, info)]


def regions(options):
    """Yield the median errors in FetchReach, and the time of a step with its candidates."""
    env = sips_gym.GoalInferenceWrapper(gym.make("FetchReach-v4"))
    table = Table("regions", "Median error in cm", ["gain", "noise", "the prior's", "halfway", "ratio"])
    for gain, noise in CONTROLLERS:
        errors = [half_reach(env, seed, gain, noise) for seed in range(options.episodes)]
        prior, halfway = 100 * np.median(errors, axis=0)
        table.rows.append([gain, noise, prior, halfway, halfway / prior])
    yield str(table)
    points, observer, steps = env.adapter.world.points, env.observer, 10
    start = time.process_time()
    for goal in points:
        first, *rest = np.linspace(points.mean(axis=0), goal, steps + 1)
        observer.reset(first)
        for position in rest:
            observer.update(sips_gym.WAIT, position)
            _ = observer.posterior
    microseconds = 1e6 * (time.process_time() - start) / steps / len(points)
    yield f"\n{len(points)} candidates, in reaches of {steps} steps: {microseconds:.0f} µs a step"
