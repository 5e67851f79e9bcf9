"""The tasks and levels. The default population was chosen on those for tuning. GoTo is in both."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from minigrid.core.constants import COLOR_TO_IDX, OBJECT_TO_IDX

from sips_gym import PDDLEnv

_WAREHOUSE = Path(__file__).parents[1] / "warehouse"
_OTHER_ORDERS = [
    "(and (packed nut) (packed lamp))",
    "(and (packed belt) (packed fuse))",
    "(and (packed gear) (packed nut))",
]


def _warehouse(goals: Any = _WAREHOUSE / "goals.txt", **options: Any) -> gym.Env:
    env = PDDLEnv(_WAREHOUSE / "domain.pddl", _WAREHOUSE / "solo.pddl", goals, **options)
    return gym.wrappers.TimeLimit(env, 100)


def _domain(name: str, **options: Any) -> partial:
    return partial(gym.make, f"sips_gym/{name}-v0", **options)


class Split(NamedTuple):
    """PDDL tasks by name, BabyAI levels, and the seed of the first episode. PPO trains in the first level."""

    tasks: dict[str, Callable[..., gym.Env]]
    levels: tuple[str, ...]
    first_seed: int


TUNING = Split(
    {
        "warehouse, other orders": partial(_warehouse, _OTHER_ORDERS),
        "Taxi, other start": _domain("Taxi", start=(4, 0), passenger="blue"),
        "Doors, Keys & Gems, backtrack": _domain("DoorsKeysGems", layout="backtrack"),
        "Doors, Keys & Gems, shortcut": _domain("DoorsKeysGems", layout="shortcut"),
        "Block Words, other words": _domain("BlockWords", words=["star", "rats", "tars", "art"]),
        "Intrusion Detection, 6 hosts": _domain("IntrusionDetection", hosts=6, goals=8, goal_seed=5),
    },
    ("GoToLocalS7N5", "GoToObjMazeS7", "GoTo", "PickupLoc", "Open", "PutNextLocalS6N4", "Unlock"),
    first_seed=10_000,
)
REPORTED = Split(
    {
        "warehouse": _warehouse,
        "Taxi": _domain("Taxi"),
        "Doors, Keys & Gems": _domain("DoorsKeysGems"),
        "Block Words": _domain("BlockWords"),
        "Intrusion Detection": _domain("IntrusionDetection"),
    },
    (
        "GoToLocal",
        "PutNextLocal",
        "GoTo",
        "GoToOpen",
        "GoToImpUnlock",
        "Pickup",
        "UnblockPickup",
        "UnlockPickupDist",
        "Synth",
    ),
    first_seed=1_000,
)


class RandomStart(gym.Wrapper):
    """Starts each episode a few random steps on, so that a deterministic policy has many distinct ones."""

    _MOST_STEPS = 6

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Any, dict]:
        """Take the steps in the bare env, so that they do not count toward the time limit."""
        observation, info = self.env.reset(seed=seed, options=options)
        for _ in range(self.np_random.integers(self._MOST_STEPS + 1)):
            action = self.np_random.choice(np.flatnonzero(info["action_mask"]))
            observation, _, terminated, _, info = self.unwrapped.step(action)
            if terminated:
                return self.reset()
        return observation, info


class MissionView(gym.ObservationWrapper):
    """Shows a policy which cells ahead hold the target of a "go to" mission, and which are blocked."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        width, height, _ = env.observation_space["image"].shape
        self.observation_space = gym.spaces.Box(0, 1, (2 * width * height,))

    def observation(self, observation: dict) -> np.ndarray:
        is_blocked = observation["image"][..., 0] != OBJECT_TO_IDX["empty"]
        return np.stack([targets_in_view(observation), is_blocked]).ravel().astype(np.float32)


def targets_in_view(observation: dict) -> np.ndarray:
    """Tell which cells of the view fit a mission such as "go to the red ball"."""
    *_, colour, kind = observation["mission"].split()
    kinds, colours = observation["image"][..., 0], observation["image"][..., 1]
    return (kinds == OBJECT_TO_IDX[kind]) & (colours == COLOR_TO_IDX[colour])


def level(name: str) -> gym.Env:
    """Return the latest version of a BabyAI level."""
    return gym.make(max(each for each in gym.registry if each.startswith(f"BabyAI-{name}-v")))
