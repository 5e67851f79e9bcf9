"""The population of moving agents that the spatial observer assumes.

The figures were fitted together, by the log loss of the goal and of having none.
docs/spatial.md says on what.
"""

from typing import NamedTuple

import numpy as np

from sips_gym.planning.arrays import Records, record


class Steering(NamedTuple):
    """How an agent picks the heading of a stride. Each figure is a von Mises concentration.

    Attributes:
        precision: The pull along the shortest way to the goal.
        homing: A further pull that grows as the goal nears, per stride of distance left.
        momentum: The pull along the last stride.
    """

    precision: float
    homing: float
    momentum: float


class Mover(NamedTuple):
    """A kind of agent.

    Attributes:
        weight: How common it is.
        steering: While it is on course.
        detour_rate: The probability, at each stride, that it leaves its course.
    """

    weight: float
    steering: Steering
    detour_rate: float = 0.0


MOVERS = {
    "direct": Mover(0.7, Steering(7.7, 1.0, 2.9), 0.02),
    "heavy": Mover(0.23, Steering(2.8, 1.8, 6.9), 0.09),
    "erratic": Mover(0.01, Steering(0.7, 3.5, 2.2), 0.02),
    "wandering": Mover(0.035, Steering(0.0, 0.0, 2.3)),
    "bound elsewhere": Mover(0.025, Steering(0.0, 0.0, 8.2)),
}

DETOUR = Steering(0.0, 0.6, 4.0)
RETURN_RATE = 0.3  # the probability, at each stride, that a detour ends

ON_COURSE, ON_DETOUR = 0, 1

_MODE = record(precision=float, homing=float, momentum=float, leaving=float, prior=float, has_goal=bool)


def mode_table() -> Records:
    """Return the population as kernels take it, with shape (kinds, modes)."""
    total = sum(mover.weight for mover in MOVERS.values())
    rows = []
    for weight, steering, detour_rate in MOVERS.values():
        has_goal = steering.precision > 0
        on_course = (*steering, detour_rate, weight / total, has_goal)
        rows.append([on_course, (*DETOUR, RETURN_RATE, 0.0, has_goal)])
    return np.array(rows, _MODE)
