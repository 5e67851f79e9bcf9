"""The adapters for anything that moves: by `position=`, GoalEnvs, and the mazes of Gymnasium-Robotics."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias, cast

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Step
from sips_gym.planning.arrays import Floats, labels_of
from sips_gym.planning.spatial.obstacles import Obstacles, as_obstacles
from sips_gym.planning.spatial.space import Point, Points, Space, goal_points
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, goal_by_name
from sips_gym.wrappers.adapters.goals import has_predicates
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.regions import car_sensor, goals_of_env, points_in
from sips_gym.wrappers.adapters.taps import Level, levels_of

Position: TypeAlias = Callable[[Any, Any], ArrayLike]
"""Given the unwrapped env and an observation, returns where the agent is."""

_MAZE_RADIUS = 0.45  # within which a maze counts its goal as reached


class SpatialAdapter(Adapter):
    """Watches where the agent is, whatever its actions are."""

    world: Space
    is_exact = True
    sees_through_wrappers = True

    def __init__(
        self, env: gym.Env[Any, Any], world: Space, position: Position, *, has_names: bool = False
    ) -> None:
        if not callable(position):
            raise SipsGymError(f"position must be a function of (env, observation), not {position!r:.60}")
        self.world = world
        self._env: Any = env.unwrapped
        self._position, self._has_names = position, has_names

    @staticmethod
    def match(
        env: gym.Env[Any, Any],
        goals: Points | None,
        *,
        position: Position | None = None,
        obstacles: Obstacles | ArrayLike | None = None,
        cell_size: float | None = None,
    ) -> SpatialAdapter | None:
        """Return an adapter if the goals are points, and the agent's position is given or known.

        With both `goals` and `position`, the coordinates are the user's own, so a maze's walls are not used.
        """
        known = as_obstacles(obstacles, cell_size)
        if goals is not None and position is not None:
            space = Space(_listed(goals, known), known)
            return SpatialAdapter(
                env, space, position, has_names=isinstance(goals, Mapping) or bool(labels_of(goals))
            )
        if "MazeEnv" in class_names(env.unwrapped, "gymnasium_robotics") and not has_predicates(goals):
            return MazeAdapter(env, goals, position, known)
        if position is not None:
            raise SipsGymError("position= needs candidates too, such as goals=[(0, 1), (2, 3)], or a Box")
        if not has_predicates(goals) and _goal_env_levels(env):
            return GoalEnvAdapter(env, goals, known)
        return None

    def state(self, observation: Any) -> Point:
        return self.world.point(self._position(self._env, observation))

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Step]:
        return [Step(WAIT, self.state(observation))]

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Points that the user has not named can only be taken to be in the env's order."""
        return goal_by_name(self._env, info, self.goal_names) if self._has_names else super().env_goal(info)

    def _candidate_at(self, point: ArrayLike, tolerance: float) -> int | None:
        distances = np.linalg.norm(self.world.points - np.asarray(point), axis=1)
        return int(distances.argmin()) if distances.min() <= tolerance else None


class MazeAdapter(SpatialAdapter):
    """PointMaze and AntMaze, with their walls. The candidates are `maze.unique_goal_locations`."""

    def __init__(
        self, env: gym.Env[Any, Any], goals: Points | None, position: Position | None, walls: Obstacles | None
    ) -> None:
        self._maze = maze = env.unwrapped.maze  # type: ignore[attr-defined]
        if goals is None:
            goals = {_cell_name(maze, point): point for point in maze.unique_goal_locations}
        if position is None:
            position = (
                _achieved_goal if is_goal_env(env) and len(levels_of(env)) == 1 else _simulated_position
            )
        walls = walls or _walls(maze)
        super().__init__(env, Space(_listed(goals, walls), walls, _MAZE_RADIUS), position)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        return self._candidate_at(self._env.goal, self._maze.maze_size_scaling / 2)  # Resets add noise.


class GoalEnvAdapter(SpatialAdapter):
    """Any env whose observation has an "achieved_goal". The candidates have the same form.

    It is read at the innermost level at which it has that form, so wrappers that rescale it change nothing.
    """

    def __init__(self, env: gym.Env[Any, Any], goals: Points | None, obstacles: Obstacles | None) -> None:
        levels = _goal_env_levels(env)
        self._is_region = goals is None or isinstance(goals, gym.spaces.Box)
        goals = _drawn_goals(env, levels[-1]) if goals is None else _listed(goals, obstacles)
        vectors = goal_points(goals)
        fitting = [level for level in levels if level.space["achieved_goal"].shape == vectors.shape[1:]]
        if not fitting:
            raise SipsGymError(
                f"each goal has {vectors.shape[1]} coordinates, but achieved_goal has shape "
                f"{levels[-1].space['achieved_goal'].shape}. Give the goals in that form, or say where the "
                "agent is with position=lambda env, observation: point"
            )
        self._level = fitting[-1].tapped()
        self._coordinates = _place_coordinates(env.unwrapped)
        radius = getattr(getattr(env.unwrapped, "task", env.unwrapped), "distance_threshold", 0.0)
        super().__init__(env, Space(goals, obstacles, radius, self._coordinates), self._place)
        self._observation: Any = None

    def begin(self, observation: Any) -> None:
        self._observation = self._level.read(observation)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Candidates that stand for a region are never the very goal, so there the nearest counts."""
        rounding = 1e-6 * float(np.abs(self.world.points).max())  # The observation may be float32.
        desired = self._observation["desired_goal"][self._coordinates]
        return self._candidate_at(desired, math.inf if self._is_region else max(self.world.radius, rounding))

    def _place(self, env: Any, observation: Any) -> Any:
        self._observation = self._level.read(observation)
        return self._observation["achieved_goal"][self._coordinates]


def is_goal_env(env: gym.Env[Any, Any]) -> bool:
    """Tell whether an env's observations, as its wrappers leave them, are those of a GoalEnv."""
    return _has_goal_entries(env.observation_space)


def _listed(goals: Any, obstacles: Obstacles | None) -> Points:
    return points_in(goals, obstacles) if isinstance(goals, gym.spaces.Box) else cast(Points, goals)


def _drawn_goals(env: gym.Env[Any, Any], level: Level) -> Floats:
    """Return goals from the distribution of the env as it is at some level."""
    inner = level.wrappers[0].env if level.wrappers else env
    return goals_of_env(inner, lambda observation: level.own(observation)["desired_goal"])


def _goal_env_levels(env: gym.Env[Any, Any]) -> list[Level]:
    return [level for level in levels_of(env) if _has_goal_entries(level.space)]


def _has_goal_entries(space: Any) -> bool:
    return isinstance(space, gym.spaces.Dict) and {"achieved_goal", "desired_goal"} <= space.spaces.keys()


def _achieved_goal(env: Any, observation: Any) -> Any:
    return observation["achieved_goal"]


def _simulated_position(env: Any, observation: Any) -> Any:
    body = env.point_env if hasattr(env, "point_env") else env.ant_env
    return body.data.qpos[:2]


def _walls(maze: Any) -> Obstacles:
    """A maze's rows run from the top down, and the maze is centred on the origin."""
    is_wall = np.array([[cell == 1 for cell in row] for row in maze.maze_map])
    return Obstacles(is_wall[::-1].T, maze.maze_size_scaling, (-maze.x_map_center, -maze.y_map_center))


def _cell_name(maze: Any, point: Floats) -> str:
    row, column = maze.cell_xy_to_rowcol(point)
    return f"row {row}, column {column}"


def _place_coordinates(env: Any) -> slice | list[int]:
    """Return which entries of a goal say where it is. highway-env's also give a speed and a heading."""
    features = getattr(car_sensor(env), "features", ())
    return [features.index("x"), features.index("y")] if {"x", "y"} <= set(features) else slice(None)
