"""Goal inference on a recorded path, with no env."""

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.agents.goals import Prior, prior_weights
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.inference.observer import ObserverSettings
from sips_gym.inference.spatial.settings import spatial_settings
from sips_gym.planning.spatial.obstacles import Obstacles, as_obstacles, numbers
from sips_gym.planning.spatial.space import Points, Space
from sips_gym.planning.world import WAIT, Floats


def infer_destination(
    path: ArrayLike,
    goals: Points,
    *,
    obstacles: Obstacles | ArrayLike | None = None,
    cell_size: float = 1.0,
    prior: Prior = None,
    seed: int = 0,
    observer: str | ObserverSettings = "sips",
) -> Floats:
    """Return the posterior over goals at each point of a path, given the points so far: (len(path), goals).

    Args:
        path: Positions at even times, of shape (points, dimensions). One that is NaN, or far outside the
            map, is skipped with a warning.
        goals: The candidates, of shape (goals, dimensions), or a mapping from names to points.
        obstacles: `obstacles[i, j]` is true if the square from `(i, j) * cell_size` to
            `(i + 1, j + 1) * cell_size` is blocked. For a map with another origin, pass an `Obstacles`.
        cell_size: The side of those squares, in the units of the path.
        prior: Weights, or a function that samples a goal. By default it is uniform.
        seed: The seed for such a function. Inference itself is exact.
        observer: "sips", or settings such as `SpatialSIPS()`.

    Example:
        >>> path = [(0, 0), (1, 0), (2, 0), (3, 1), (4, 2), (5, 3)]
        >>> infer_destination(path, goals=[(6, 4), (6, -4)]).round(1)[[0, 2, 5]]
        array([[0.5, 0.5],
               [0.5, 0.5],
               [1. , 0. ]])
    """
    check_integer("seed", seed)
    space = Space(goals, as_obstacles(obstacles, cell_size))
    weights = prior_weights(prior, space.goal_names, seed)
    watcher = spatial_settings(observer, None).make_observer(space, weights, int(seed))
    positions = _positions(path, space)
    posteriors = np.empty((len(positions), len(weights)))
    for time, position in enumerate(positions):
        if time:
            watcher.update(WAIT, position)
        else:
            watcher.reset(position)
        posteriors[time] = watcher.posterior
    return posteriors


def _positions(path: ArrayLike, space: Space) -> list[tuple[float, ...]]:
    points = numbers(path)
    if points is None or points.ndim != 2 or points.shape[1] != space.dimensions or not len(points):
        found = f"is {path!r:.80}" if points is None else f"has shape {points.shape}"
        raise SipsGymError(
            f"the path must be one or more points of {space.dimensions} numbers, as each goal is, but {found}"
        )
    return [tuple(point) for point in points.astype(np.float64).tolist()]
