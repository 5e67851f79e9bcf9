"""One env step in one kernel call: apply an action, and compute the observation, cost and goal test."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Row
from sips_gym.planning.compiled.dynamics import Dynamics, Scratch, apply_branch, find_applicable, goal_holds
from sips_gym.planning.compiled.layout import View, write_vector

NOT_APPLIED = -1.0


class EnvArrays(NamedTuple):
    """An env's current state, and the operators that apply in it."""

    rows: Row  # the state, then scratch
    operators: NDArray[np.int32]  # for each action, its applicable operator or -1
    scratch: Scratch


@kernel
def step(
    dynamics: Dynamics,
    view: View,
    current: EnvArrays,
    action: int,
    draw: float,
    goal: int,
    vector: NDArray[np.float32],
) -> tuple[float, bool]:
    """Move `current` by an action, if it applies, and write the state into the zeroed `vector`.

    `draw`, from [0, 1), picks the outcome. Returns the cost or NOT_APPLIED, and whether the goal holds.
    """
    row, scratch, cost = current.rows[0], current.scratch, NOT_APPLIED
    if action >= 0 and current.operators[action] >= 0:
        branch = _pick(dynamics, current.operators[action], draw)
        cost = apply_branch(dynamics, scratch, row, branch, current.rows[1])
        for word in range(len(row)):
            row[word] = current.rows[1, word]
    for number in range(len(current.operators)):
        current.operators[number] = -1
    for index in range(find_applicable(dynamics, scratch, row)):
        current.operators[dynamics.operators[scratch.applicable[index]].action] = scratch.applicable[index]
    write_vector(view, row, vector)
    return cost, goal_holds(dynamics, row, goal)


@inline
def _pick(dynamics: Dynamics, operator: int, draw: float) -> int:
    branch: int = dynamics.operators[operator].first_branch
    while (
        branch + 1 < dynamics.operators[operator].end_branch and draw >= dynamics.branches[branch].probability
    ):
        draw -= dynamics.branches[branch].probability
        branch += 1
    return branch
