"""All the arrays that search needs for a PDDL task."""

from typing import NamedTuple

import numpy as np

from sips_gym.planning.arrays import Floats, Indices, Records, Row, record
from sips_gym.planning.compiled.dynamics import Dynamics, Scratch, new_scratch
from sips_gym.planning.compiled.relaxation import Relaxation

_COUNTER = record(cost="f8", missing="i8")  # a rule's cost so far, and its unreached preconditions
# `counted` is the cost that the counters last saw, or -1 if the literal is unreached.
_LITERAL = record(supporter="i4", queued="?", counted="f8", mark="i8")


class Exploration(NamedTuple):
    """The scratch arrays of relaxed exploration. A mark says that a relaxed plan has visited an item."""

    costs: Floats  # for each literal
    literals: Records
    counters: Records  # for each rule
    queue: Indices  # a circular queue of literals
    operator_marks: Row  # the last entry is the newest mark


class CompiledTask(NamedTuple):
    """A task's read-only arrays, which are shared, and scratch arrays for one thread."""

    dynamics: Dynamics
    relaxed: Relaxation
    scratch: Scratch
    explored: Exploration


def new_compiled_task(dynamics: Dynamics, relaxed: Relaxation) -> CompiledTask:
    """Return the task's arrays with new scratch arrays."""
    literals = len(relaxed.achiever_starts) - 1
    explored = Exploration(
        costs=np.zeros(literals),
        literals=np.zeros(literals, _LITERAL),
        counters=np.zeros(len(relaxed.rules), _COUNTER),
        queue=np.zeros(literals + 1, np.uint32),
        operator_marks=np.zeros(len(dynamics.operators) + 1, np.int64),
    )
    return CompiledTask(dynamics, relaxed, new_scratch(dynamics), explored)
