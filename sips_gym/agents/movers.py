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
        homing: A further pull, which grows as the goal nears.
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
    "direct": Mover(0.60, Steering(8.3, 2.2, 2.9), detour_rate=0.016),
    "heavy": Mover(0.30, Steering(2.9, 3.6, 6.6), detour_rate=0.07),
    "erratic": Mover(0.02, Steering(0.9, 4.2, 3.1), detour_rate=0.03),
    "wandering": Mover(0.04, Steering(0.0, 0.0, 2.3)),
    "bound elsewhere": Mover(0.04, Steering(0.0, 0.0, 8.2)),
}
"""In the order of `kind_posterior`. The last two pursue no candidate."""

ON_COURSE, ON_DETOUR, ARRIVED = range(3)
"""An agent with a goal is in one of these modes. One that has arrived mills about its goal."""

# How any kind steers in those other modes, and the probability at each stride that it gets back on course.
_DETOUR = (*Steering(0.0, 0.4, 6.7), 0.3)
_MILLING = (*Steering(0.15, 6.5, 2.2), 0.02)

_MODE = record(precision=float, homing=float, momentum=float, leaving=float, prior=float, has_goal=bool)


def mode_table() -> Records:
    """Return the population as kernels take it, with shape (kinds, modes). Every agent starts on course."""
    rows = []
    for weight, steering, detour_rate in MOVERS.values():
        has_goal = steering.precision > 0
        on_course = (*steering, detour_rate, weight, has_goal)
        rows.append([on_course, (*_DETOUR, 0.0, has_goal), (*_MILLING, 0.0, has_goal)])
    return np.array(rows, _MODE)
