"""The fewest steps from listed states to each goal, found on demand by perimeter search.

Breadth-first search backward from a goal labels the states within some depth of it. A query beyond that
perimeter searches forward until it meets it. Once such searches have cost as much as one more layer would,
the perimeter is widened. So a few queries cost little, and any number cost about two whole searches at most.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Indices, Records, Row, record
from sips_gym.planning.values.strips import FALSE, TRUE, Adjacency

_PERIMETER = record(label="i8", first="i8", end="i8", allowance="i8")
"""The label of a goal's outermost layer, its span in the goal's queue, and how many more states forward
searches may expand before the next layer is added."""

_GAVE_UP = -1.0
_LAST_LABEL = int(np.iinfo(np.uint16).max)  # Labels are short, since a short job's time goes on new memory.


class _Arrays(NamedTuple):
    successors: Adjacency
    predecessors: Adjacency
    perimeters: Records  # by goal
    # (goals, states): 1 more than the steps to the goal, or 0 beyond its perimeter
    labels: NDArray[np.uint16]
    queues: Indices  # (states, goals): those of the backward searches, which seldom fill many rows
    is_seen: NDArray[np.bool_]  # by the forward search under way
    seen: Indices  # its queue


class PerimeterSearch:
    """Searches a graph whose states are `rows`, for goals that are masks. It is not safe to share."""

    def __init__(self, rows: Row, successors: Adjacency, predecessors: Adjacency, goals: Row) -> None:
        labels = np.zeros((len(goals), len(rows)), np.uint16)
        queues = np.zeros((len(rows), len(goals)), np.uint32)
        perimeters = np.zeros(len(goals), _PERIMETER)
        is_seen, seen = np.zeros(len(rows), np.bool_), np.zeros(len(rows), np.uint32)
        self._work = _Arrays(successors, predecessors, perimeters, labels, queues, is_seen, seen)
        self.nbytes = sum(array.nbytes for array in (labels, queues, is_seen, seen))
        _label_goals(self._work, rows, goals)

    def costs(self, states: Indices) -> Floats:
        """Return the fewest steps from some ids to each goal, with shape (states, goals)."""
        costs = np.empty((len(states), len(self._work.perimeters)))
        _fill_costs(self._work, states, costs)
        return costs


@kernel
def _label_goals(work: _Arrays, rows: Row, goals: Row) -> None:
    """Make the states in which each goal holds its first layer."""
    for goal in range(len(goals)):
        queue, count = work.seen, len(rows)
        for word in range(rows.shape[1]):  # Each word narrows down the states that the last one left.
            false, true, left = goals[goal, FALSE, word], goals[goal, TRUE, word], 0
            for position in range(count):
                state = queue[position] if word else position
                queue[left] = state
                left += not (rows[state, word] & false | ~rows[state, word] & true)
            count = left
        for position in range(count):
            work.labels[goal, queue[position]], work.queues[position, goal] = 1, queue[position]
        perimeter = work.perimeters[goal]
        perimeter.label, perimeter.end, perimeter.allowance = 1, count, count


@direct
@kernel
def _fill_costs(work: _Arrays, states: Indices, costs: Floats) -> None:
    for goal in range(costs.shape[1]):
        for row in range(len(states)):
            while True:
                costs[row, goal] = _search_forward(work, goal, states[row])
                if costs[row, goal] != _GAVE_UP:
                    break
                _widen(work, goal)


@inline
def _search_forward(work: _Arrays, goal: int, start: int) -> float:
    """Return the fewest steps to a goal, or _GAVE_UP if the allowance runs out first."""
    perimeter, labels, edges = work.perimeters[goal], work.labels[goal], work.successors
    if labels[start]:
        return float(labels[start] - 1)
    if perimeter.first == perimeter.end:  # Every state that can reach the goal has its label.
        return math.inf
    work.seen[0], work.is_seen[start] = start, True
    head, tail, layer_end, depth, cost = 0, 1, 1, 0, math.inf
    while head < tail and cost == math.inf:
        if head == layer_end:
            layer_end, depth = tail, depth + 1
        state, head = work.seen[head], head + 1
        if head > perimeter.allowance and perimeter.label < _LAST_LABEL:
            cost = _GAVE_UP
        for index in range(edges.starts[state], edges.starts[state + 1]):
            target = edges.states[index]
            if labels[target]:  # It is in the outermost layer, or this state would have a label too.
                cost = float(depth + perimeter.label)
            if not work.is_seen[target]:
                work.seen[tail], work.is_seen[target] = target, True
                tail += 1
    for index in range(tail):
        work.is_seen[work.seen[index]] = False
    perimeter.allowance -= head
    return cost


@inline
def _widen(work: _Arrays, goal: int) -> None:
    """Label one more layer of states."""
    perimeter, labels, queue = work.perimeters[goal], work.labels[goal], work.queues
    edges, end = work.predecessors, perimeter.end
    for position in range(perimeter.first, perimeter.end):
        state = queue[position, goal]
        for index in range(edges.starts[state], edges.starts[state + 1]):
            source = edges.states[index]
            if not labels[source]:
                labels[source], queue[end, goal] = perimeter.label + 1, source
                end += 1
    perimeter.first, perimeter.end, perimeter.allowance = perimeter.end, end, end - perimeter.end
    perimeter.label += 1
