"""Turns a recorded path into evidence."""

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Step
from sips_gym.planning.spatial.obstacles import numbers
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.planning.world import WAIT


def path_evidence(path: ArrayLike, space: Space) -> tuple[Point, list[Step]]:
    """Return a path's first point, and a step to each later one."""
    points = numbers(path)
    if points is None or points.ndim != 2 or points.shape[1] != space.dimensions or not len(points):
        found = f"is {path!r:.80}" if points is None else f"has shape {points.shape}"
        raise SipsGymError(
            f"the path must be one or more points of {space.dimensions} numbers, as each goal is, but {found}"
        )
    start, *rest = map(tuple, points.astype(np.float64).tolist())
    return start, [Step(WAIT, point) for point in rest]
