"""An env of each family, with what it takes to watch it and to change its own goal and nothing else."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, PDDLGymEnv
from tests.wrappers.adapters.support import TAXI, Hall, HallWorld

POINTS = [(-3.0, 0.0), (3.0, 0.0), (0.0, 3.0)]
MOVES = np.float32([(-0.5, 0), (0.5, 0), (0, 0.5)])
MISSIONS = ["go to the red ball", "go to the blue key"]
IMAGE = gym.spaces.Box(0, 255, (4, 6, 3), np.uint8)


class Rover(gym.Env):
    """A GoalEnv on a plane."""

    metadata = {"render_modes": ["rgb_array"]}  # noqa: RUF012
    render_mode = "rgb_array"
    action_space = gym.spaces.Discrete(3)
    observation_space = gym.spaces.Dict(
        {key: gym.spaces.Box(-9, 9, (2,)) for key in ("observation", "achieved_goal", "desired_goal")}
    )

    def __init__(self, goal=0):
        self.goal = goal

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.at = np.float32(self.np_random.uniform(-0.5, 0.5, 2))
        return self.look(), {}

    def step(self, action):
        self.at = self.at + MOVES[action]
        return self.look(), -float(np.abs(self.at - POINTS[self.goal]).sum()), False, False, {}

    def look(self):
        goal = np.float32(POINTS[self.goal])
        return {"achieved_goal": self.at.copy(), "desired_goal": goal, "observation": self.at.copy()}

    def render(self):
        return np.full(IMAGE.shape, self.at[0] + 9, np.uint8)


class DrawnHall(Hall):
    metadata = {"render_modes": ["rgb_array"]}  # noqa: RUF012
    render_mode = "rgb_array"

    def render(self):
        return np.full(IMAGE.shape, self.cell, np.uint8)


class TabledHall(DrawnHall):
    """It has a table, and gives its state only as its observation."""

    def __init__(self, target):
        super().__init__(target)
        moves = {cell: (max(cell - 1, 0), min(cell + 1, 8)) for cell in range(9)}
        self.P = {
            cell: [[(1.0, to, float(to == target), to == target)] for to in moves[cell]] for cell in moves
        }


class Family(NamedTuple):
    """`make(goal)` gives an env that has goal 0 or 1 after each reset, and is otherwise the same."""

    make: Callable[[int], gym.Env]
    arguments: dict[str, Any]
    actions: list[Any]

    def watch(self, env):
        return GoalInferenceWrapper(env, **self.arguments)


def _with_options(env, options=None, change=None):
    """Make the env itself reset with some options, and then undergo a change that gives its observation."""
    inner, reset = env.unwrapped, env.unwrapped.reset

    def changed_reset(*, seed=None, **_):
        observation, info = reset(seed=seed, options=options)
        return observation if change is None else change(inner), info

    inner.reset = changed_reset
    return env


def _limited(env):
    return gym.wrappers.TimeLimit(env, 50)


def pddl(goal, **settings):
    return _with_options(gym.make("sips_gym/Taxi-v0", render_mode="rgb_array", **settings), {"goal": goal})


def taxi(goal):
    def change(env):
        env.s = env.encode(2, 2, 3, goal)
        return env.s

    return _with_options(gym.make(TAXI, render_mode="rgb_array"), change=change)


def minigrid(goal):
    def change(env):
        env.mission, env.target_pos = MISSIONS[goal], (1 + goal, 1)
        return env.gen_obs()

    pytest.importorskip("minigrid")
    name = max(name for name in gym.registry if name.startswith("MiniGrid-GoToObject-6x6"))
    return _with_options(gym.make(name, 50, render_mode="rgb_array", tile_size=2), change=change)


def maze(goal):
    pytest.importorskip("gymnasium_robotics")
    cells = {"goal_cell": [(1, 2), (3, 1)][goal], "reset_cell": (2, 3)}
    return _with_options(gym.make("PointMaze_UMaze-v3"), cells)


def foraging(goal):
    """The game sets no goal, so the env only claims one."""
    pytest.importorskip("lbforaging")
    env = gym.make("Foraging-8x8-2p-3f-v3", disable_env_checker=True)
    reset = env.unwrapped.reset
    env.unwrapped.reset = lambda **arguments: (reset(**arguments)[0], {"true_goal": goal})
    return _limited(env)


def pddlgym_hall(goal):
    """Its two problems differ only in their goals."""
    make, folder = pytest.importorskip("pddlgym.core").PDDLEnv, Path(__file__).with_name("hall")
    problems = folder / ("left", "right")[goal]
    return make(str(folder / "domain.pddl"), str(problems), operators_as_actions=True)


def _converted_hall(goal):
    return _limited(PDDLGymEnv(pddlgym_hall(goal), render_mode="rgb_array"))


def _assistance(name, principal):
    """The principal is a function that is not told its goal, and so acts alike under each."""

    def make(goal):
        if name == "Foraging":
            pytest.importorskip("lbforaging")
        env = gym.make(
            f"sips_gym/Assist{name}-v0",
            principal=principal,
            render_mode="rgb_array",
            disable_env_checker=True,
        )
        return _with_options(env, {"goal": goal})

    return make


def _last_allowed(observation, action_mask):
    return np.flatnonzero(action_mask)[-1]


def _walk_west(observation):
    """This passes neither goal, where the env would make the principal stop."""
    return 3


def _hall(kind):
    return lambda goal: _limited(kind([0, 8][goal]))


def _rover(goal):
    return _limited(Rover(goal))


FAMILIES = {
    "PDDL": Family(pddl, {}, [0, 1, 2, 3]),
    "MiniGrid": Family(minigrid, {}, [0, 2, 1, 2]),
    "Taxi": Family(taxi, {}, [2, 0, 0, 4, 1]),
    "table": Family(_hall(TabledHall), {"goals": [0, 8]}, [1, 1, 0]),
    "copied": Family(_hall(DrawnHall), {"goals": [lambda e: e.cell == 0, lambda e: e.cell == 8]}, [1, 1, 0]),
    "own world": Family(_hall(DrawnHall), {"world": HallWorld()}, [1, 1, 0]),
    "GoalEnv": Family(_rover, {"goals": POINTS}, [1, 1, 2, 1]),
    "GoalEnv by episode": Family(_rover, {"goals": lambda env: POINTS}, [1, 1, 2, 1]),
    "position": Family(_rover, {"goals": POINTS, "position": lambda env, seen: env.at}, [1, 1, 2, 1]),
    "maze": Family(maze, {}, [np.float32([0, 1])] * 20),
    "foraging": Family(foraging, {"watch": 0}, [(1, 2), (3, 4), (3, 1)]),
    "PDDLGym": Family(_converted_hall, {}, [4, 6]),
    "assistance in PDDL": Family(_assistance("BlockWords", _last_allowed), {}, [0, 0]),
    "assistance on a map": Family(_assistance("DoorsKeysGems", _last_allowed), {}, [0, 0]),
    "assistance in foraging": Family(_assistance("Foraging", _walk_west), {}, [0, 0]),
}


def play(env, actions, episodes=1):
    """Return all that an env gives in some episodes, with the posteriors apart."""
    results = []
    for seed in range(episodes):
        results += [env.reset(seed=seed), *(env.step(action) for action in actions)]
    return [result[:-1] for result in results], np.array([each[-1].get("goal_posterior") for each in results])
