"""What spatial inference costs, in CPU time and in memory."""

import tracemalloc
from functools import partial

import gymnasium as gym
import numpy as np

import sips_gym
from benchmarks.spatial.scenes import SCENES
from benchmarks.speed.timing import cpu_seconds, side_by_side
from sips_gym import cache
from sips_gym.planning.spatial.space import Space

MAZE = "PointMaze_Large_Diverse_G-v3"
ENVS = 16


def step(options):
    """Yield the time to take in a position and give the posterior, resets included."""
    episodes = list(SCENES["PointMaze Large"](range(20)))
    maze = episodes[0].world

    def watch(observer, paths):
        for start, *positions in paths:
            observer.reset(start)
            for position in positions:
                observer.update(sips_gym.WAIT, position)
                _ = observer.posterior

    for name, world in {"with walls": maze, "without": Space(maze.points)}.items():
        for every in 1, 20:  # With few positions, each ends a stride or more.
            paths = [[*map(tuple, episode.positions[::every].tolist())] for episode in episodes] * every
            (seconds,) = side_by_side(
                partial(cpu_seconds, partial(watch, sips_gym.make_observer(world), paths))
            )
            microseconds = 1e6 * seconds / sum(map(len, paths))
            yield f"7 goals, {name}, 1 position in {every}: {microseconds:.1f} µs a step"


def memory(options):
    """Yield what the wrapper allocates for one env and for many, which share their distances."""
    sips_gym.GoalInferenceWrapper(gym.make(MAZE)).reset()  # Imports and kernels are not counted.
    for count in 1, ENVS:
        envs = [gym.make(MAZE) for _ in range(count)]
        cache.forget()
        tracemalloc.start()
        envs = [sips_gym.GoalInferenceWrapper(env) for env in envs]
        for env in envs:
            env.reset(seed=0)
            env.step(np.ones(2))
        yield f"{count} wrapped: {tracemalloc.get_traced_memory()[0] / 1e6:.2f} MB"
        tracemalloc.stop()
