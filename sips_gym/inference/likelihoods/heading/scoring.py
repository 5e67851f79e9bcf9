"""Scores a stride under each mode and goal.

A lured agent heads for some candidate, whatever its goal is. So its likelihood is the same for every goal:
that of being on course, averaged over a running posterior of which candidate lures it. This is what keeps the
observer from being sure of a goal while the agent may still turn away.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.inference.likelihoods.heading.phases import ARRIVAL, LURE_END, USUAL, MoverTables
from sips_gym.inference.likelihoods.heading.von_mises import log_shared, log_toward
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.spatial.vectors import greatest


class StrideScores(NamedTuple):
    """The arrays that a stride is scored into. The first four are those of a `FilterUpdate`.

    Attributes:
        log_likelihood: With shape (modes, goals).
        mode_changes: With shape (changes, goals).
        odds: With shape (modes, goals). They are filled in only for a stride that is not whole.
        later_switches: With shape (goals,). The same goes for them.
        lures: For each mover, the probability of each lure after the stride.
    """

    log_likelihood: Floats
    mode_changes: Floats
    odds: Floats
    later_switches: Floats
    lures: Floats

    @staticmethod
    def empty(tables: MoverTables, goals: int) -> "StrideScores":
        """Return arrays of the right shapes."""
        modes, changes, movers = len(tables.steerings), len(tables.changes), tables.model["movers"][0]
        shapes = (modes, goals), (changes, goals), (modes, goals), (goals,), (movers, goals)
        return StrideScores(*map(np.empty, shapes))


@kernel
def score_stride(
    tables: MoverTables, strides: Records, bearings: Records, lures: Floats, scores: StrideScores
) -> float:
    """Fill in the scores of the first of some strides, given the lures before it. Return its share."""
    model, stride = tables.model[0], strides[0]
    _score_changes(tables, stride, bearings, lures, scores.mode_changes)
    for mode, steering in enumerate(tables.steerings):
        shared, row = log_shared(steering, stride, model.axis_odds), scores.log_likelihood[mode]
        if model.movers <= mode < model.detour:
            mover = mode - model.movers
            switch = stride.share * model.lure_switch
            row[:] = _follow_lures(scores.log_likelihood[mover], switch, lures[mover], scores.lures[mover])
        elif steering.precision or steering.homing:
            for goal in range(len(bearings)):
                row[goal] = shared + log_toward(steering, stride, bearings[goal], model.homing_radius)
        else:
            row[:] = shared + log_toward(steering, stride, bearings[0], model.homing_radius)
    if stride.is_start:
        _score_start(model, bearings, scores.odds)
        scores.later_switches[:] = 0.0
    elif stride.share < 1:
        _score_present(tables, stride, bearings, scores.odds)
        _score_future(model, bearings, scores.later_switches)
    return stride.share  # type: ignore[no-any-return]


@inline
def _follow_lures(log_likelihood: Floats, switch: float, before: Floats, after: Floats) -> float:
    """Apply Bayes' rule to one mover's lures, and return the log normaliser."""
    best, total = greatest(log_likelihood), 0.0
    for lure in range(len(before)):
        predicted = (1 - switch) * before[lure] + switch / len(before)
        after[lure] = predicted * math.exp(log_likelihood[lure] - best)
        total += after[lure]
    for lure in range(len(before)):
        after[lure] /= total
    return best + math.log(total)


@inline
def _score_changes(
    tables: MoverTables, stride: Records, bearings: Records, lures: Floats, probabilities: Floats
) -> None:
    """Arrival is likelier near the goal, and only an agent that does not arrive makes the usual changes."""
    model, arriving = tables.model[0], probabilities[0]  # The first change is an arrival.
    at_each_lure = probabilities[-1]  # This row serves as scratch space until its turn comes.
    for goal in range(len(bearings)):
        distance = bearings[goal].distance
        arriving[goal] = stride.share * model.arrival_rate * _nearness(distance, model.arrival_radius)
        at_each_lure[goal] = _nearness(distance, model.lure_radius)
    for index in range(1, len(tables.changes)):
        change, row = tables.changes[index], probabilities[index]
        if change.type == ARRIVAL:
            for goal in range(len(row)):
                row[goal] = arriving[goal]
        elif change.type == USUAL:
            probability = stride.share * change.rate
            for goal in range(len(row)):
                row[goal] = probability * (1 - arriving[goal])
        elif change.type == LURE_END:
            at_lure = 0.0
            for lure in range(len(row)):
                at_lure += lures[change.new, lure] * at_each_lure[lure]
            row[:] = stride.share * (change.rate + (1 - change.rate) * at_lure)
        else:
            row[:] = stride.share * change.rate


@inline
def _score_start(model: Records, bearings: Records, odds: Floats) -> None:
    """An agent is seldom bound for the place that it starts from."""
    for goal, bearing in enumerate(bearings):
        odds[:, goal] = 1 - model.departure_doubt / (1 + (bearing.distance / model.departure_radius) ** 2)


@inline
def _score_present(tables: MoverTables, stride: Records, bearings: Records, odds: Floats) -> None:
    """An agent on course is aiming at its goal just now, and one that has all but stopped is there."""
    model = tables.model[0]
    resting = 1 - 1 / (1 + (stride.slowness / model.rest_slowness) ** 4)
    odds[:] = 1.0
    for goal, bearing in enumerate(bearings):
        rest_odds = 1 + resting * model.rest_odds * _nearness(bearing.distance, model.rest_radius)
        odds[model.detour, goal] = odds[model.milling, goal] = rest_odds
        for mover in range(model.movers):
            odds[mover, goal] = rest_odds * math.exp(tables.steerings[mover].aim * bearing.aim)


@inline
def _score_future(model: Records, bearings: Records, later_switches: Floats) -> None:
    """An agent that is still some way from its goal may yet change its mind."""
    for goal, bearing in enumerate(bearings):
        later_switches[goal] = model.second_thoughts * (
            1 - _nearness(bearing.distance, model.commitment_radius)
        )


@inline
def _nearness(distance: float, radius: float) -> float:
    """Fall from 1 at the goal, with a tail heavy enough that the nearer of two goals always has more."""
    root = radius * radius / (radius * radius + distance * distance)
    return root * root
