"""Candidate points for a goal that is drawn from a region: a `Box`, or a GoalEnv's own distribution."""

import copy
from collections.abc import Callable
from contextlib import closing
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.obstacles import Obstacles, are_free
from sips_gym.wrappers.adapters.layers import class_names

_CANDIDATES = 500  # An eighth of a cube's side lies between neighbours, and a step stays within 0.3 ms.
_OVERSAMPLING = 8  # to leave enough points of a box that are not in walls
_PATIENCE = 10  # draws with no new goal, for each one so far, after which the goals are taken to be all known
_LEAST_DRAWS = 50  # so that a few early repeats do not end the search
_REMEDY = "Give the candidates as goals=, either as points or as a gymnasium.spaces.Box"


def points_in(box: gym.spaces.Box, obstacles: Obstacles | None) -> Floats:
    """Return points that cover the free part of a box evenly. They are the same each time."""
    from scipy.stats import qmc  # It is slow to import.

    low, high = box.low.astype(np.float64), box.high.astype(np.float64)
    if low.ndim != 1 or not box.is_bounded():
        raise SipsGymError(f"a Box as goals= must be flat and bounded, but is {box}")
    if obstacles is not None and obstacles.blocked.ndim != len(low):
        obstacles = None  # `Space` refuses that, and says why.
    is_whole = box.dtype is not None and box.dtype.kind != "f"
    if obstacles is not None:  # Points off the map would be wasted.
        low, high = (np.clip(corner, obstacles.origin, obstacles.end) for corner in (low, high))
        low, high = (np.ceil(low), np.floor(high)) if is_whole else (low, high)
    shares = qmc.Halton(len(low), scramble=False).random(1 + _OVERSAMPLING * _CANDIDATES)[1:]
    points = np.floor(low + shares * (high + 1 - low)) if is_whole else low + shares * (high - low)
    if obstacles is not None:
        is_in_box = ((box.low <= points) & (points <= box.high)).all(axis=1)
        points = points[is_in_box & are_free(obstacles, points)]
    if not len(points):
        raise SipsGymError(f"no part of {box} is free on {obstacles}")
    _, firsts = np.unique(points, axis=0, return_index=True)
    return np.asarray(points[np.sort(firsts)[:_CANDIDATES]])


def goals_of_env(env: gym.Env[Any, Any], desired_goal: Callable[[Any], Any]) -> Floats:
    """Return the distinct goals among many that an env draws, in sorted order. The env is left as it is.

    Args:
        env: The outermost env that is needed to make observations with a desired goal.
        desired_goal: Gives that from such an observation.
    """
    bare: Any = env.unwrapped
    if "ParkingEnv" in class_names(bare, "highway_env"):
        goals = _parking_bays(bare)
    elif getattr(getattr(bare, "_sample_goal", None), "__module__", "").startswith("gymnasium_robotics."):
        goals = _robot_goals(bare)
    else:
        goals = _goals_at_resets(env, desired_goal)
    distinct = np.unique(np.array(goals, np.float64).reshape(len(goals), -1), axis=0)
    if len(distinct) == 1:
        raise SipsGymError(f"{bare} sets the same goal in every episode, so it has no candidates. {_REMEDY}")
    return distinct


def _parking_bays(env: Any) -> list[Floats]:
    """A goal is the middle of a lane. This saves hundreds of slow resets."""
    from highway_env.vehicle.objects import Landmark  # type: ignore[import-untyped, unused-ignore]

    sensor = car_sensor(env)
    lanes = env.road.network.lanes_list()
    marks = [
        Landmark(None, lane.position(lane.length / 2, 0), heading=lane.heading).to_dict() for lane in lanes
    ]
    return [np.array([mark[feature] for feature in sensor.features]) / sensor.scales for mark in marks]


def car_sensor(env: Any) -> Any:
    """Return what makes a car's observations in highway-env, or None. Several cars have one kind."""
    sensor = getattr(env, "observation_type", None)
    return getattr(sensor, "agents_observation_types", [sensor])[0]


def _robot_goals(env: Any) -> list[Floats]:
    """Call the env's own sampler on a stand-in that has no goal, and a generator of its own.

    These envs copy by calling their constructor again, which is slow and loses later changes to their ranges.
    """
    stand_in = object.__new__(type(env))
    vars(stand_in).update(vars(env), goal=None, _np_random=np.random.default_rng(0))
    return [stand_in._sample_goal() for _ in range(_CANDIDATES)]


def _goals_at_resets(env: gym.Env[Any, Any], desired_goal: Callable[[Any], Any]) -> list[Floats]:
    try:
        spare = copy.deepcopy(env)
    except Exception as error:
        raise SipsGymError(
            f"{env.unwrapped} cannot be copied to draw its goals ({error!r}). {_REMEDY}"
        ) from error
    vars(spare.unwrapped)["render_mode"] = None
    goals: dict[bytes, Floats] = {}
    draws = last_new = 0
    with closing(spare):
        while len(goals) < _CANDIDATES and draws - last_new < max(_PATIENCE * len(goals), _LEAST_DRAWS):
            goal = np.array(desired_goal(spare.reset(seed=draws)[0]), np.float64)
            draws += 1
            if goal.tobytes() not in goals:
                goals[goal.tobytes()], last_new = goal, draws
    return list(goals.values())
