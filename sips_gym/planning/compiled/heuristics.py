"""The heuristics of a ground task. Each estimates every goal at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Indices, Row
from sips_gym.planning.compiled.bits import is_true
from sips_gym.planning.compiled.dynamics import Dynamics, goal_span
from sips_gym.planning.compiled.exploration import (
    explore,
    goal_cost,
    initialise_costs,
    relaxed_plan_cost,
    restore_consumed,
)
from sips_gym.planning.compiled.task import CompiledTask

GOAL_COUNT, ADD, MAX, FF, OPTIMISTIC, MANHATTAN, MAZE, IN_PYTHON = range(8)
METHODS = {
    "default": FF,
    "goal_count": GOAL_COUNT,
    "h_add": ADD,
    "h_max": MAX,
    "h_ff": FF,
    "optimistic": OPTIMISTIC,
    "manhattan": MANHATTAN,
    "maze": MAZE,
}


class Method(NamedTuple):
    """Which heuristic to compute. Manhattan and maze distances also need the task's locations."""

    code: int
    unit_costs: bool
    locations: Indices = np.zeros(0, np.uint32)  # the literal of each
    distances: Floats = np.zeros((0, 0))  # (locations, goal literals)


@kernel
def estimate(compiled: CompiledTask, method: Method, row: Row, estimates: NDArray[np.float32]) -> None:
    """Write each goal's estimate to `estimates`."""
    if method.code in (GOAL_COUNT, MANHATTAN, MAZE):
        _sum_unmet_literals(compiled.dynamics, method, row, estimates)
        return
    additive = method.code != MAX
    find_literal_costs(compiled, method, row, additive, 0.0)
    for goal in range(len(estimates)):
        cost = goal_cost(compiled, goal, additive)
        if method.code in (FF, OPTIMISTIC) and cost < math.inf:
            cost = relaxed_plan_cost(compiled, goal, method.unit_costs)
        estimates[goal] = cost


@inline
def find_literal_costs(
    compiled: CompiledTask, method: Method, row: Row, additive: bool, least_cost: float
) -> None:
    """Fill `explored.costs` with each literal's h_add or h_max. No rule costs less than `least_cost`."""
    initialise_costs(compiled, row, not additive)
    if method.code == OPTIMISTIC:
        restore_consumed(compiled.relaxed, compiled.explored, row)
    explore(compiled.relaxed, compiled.explored, additive, method.unit_costs, least_cost)


@inline
def _sum_unmet_literals(dynamics: Dynamics, method: Method, row: Row, estimates: NDArray[np.float32]) -> None:
    location = 0
    while location < len(method.locations) and not is_true(row, method.locations[location]):
        location += 1
    for goal in range(len(estimates)):
        total = 0.0
        for index in goal_span(dynamics, goal):
            if not is_true(row, dynamics.literals[index]):
                total += method.distances[location, index] if location < len(method.locations) else 1.0
        estimates[goal] = total
