"""One stride of the forward algorithm, over the agent's goal, its kind and its mode.

A stride's heading u has a von Mises distribution, pulled along the shortest way to the goal, g, and along
the last stride, v. Relative to a uniform heading,

    likelihood = exp(pull g·u + momentum v·u) / I₀(|precision g + momentum v|)
    pull = precision + homing × length / (distance + nearness)

Here g·u is the progress: the fall in the goal's distance, over the stride's length. g·v is taken to be the
last stride's progress. Part of a stride counts as that power of a whole one, so the posterior never jumps.
Homing is left out of the normaliser: over a path it comes to a power of how much nearer the goal is, as for
a random walk that is conditioned to end there. It is what favours the nearer of two goals on one route.
In more than two dimensions the law is kept, as that of the angles, so that idle coordinates change nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.agents.movers import ARRIVED, ON_COURSE, ON_DETOUR
from sips_gym.inference.likelihoods.heading.strides import Stride
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Records
from sips_gym.planning.world import Floats

# Lengths are in units of the goals' spacing. These were fitted together with the population.
NEARNESS = 0.8  # within which homing stops growing
ARRIVAL_RADIUS = 0.55
ARRIVAL_RATE = 0.044  # the probability, at each stride right at its goal, that an agent begins to mill about
REST_RADIUS = 0.13
REST_ODDS = 100.0  # how much likelier it is to come to rest right at one's goal than far from it
REST_SLOWNESS = 3.5  # at which the agent is as likely as not to have come to rest

_TABLE_STEP = 1 / 32
_LOG_I0 = np.log(np.i0(np.arange(0, 64, _TABLE_STEP)))


class Model(NamedTuple):
    """What does not change in an episode."""

    modes: Records  # (kinds, modes)
    prior: Floats  # (goals,)
    stride: float
    goal_switch: float
    spacing: float


class Belief(NamedTuple):
    """What is known at one point of the path."""

    weights: Floats  # (kinds, modes, goals), summing to 1
    distances: Floats  # (goals,)
    progress: Floats  # (goals,), in the stride that led here


@kernel
def advance(model: Model, stride: Stride, before: Belief, after: Belief) -> float:
    """Fill in the weights and progress of `after`, given its distances. Return the stride's likelihood."""
    total = 0.0
    for goal, distance in enumerate(after.distances):
        progress = after.progress[goal] = _progress(before.distances[goal], distance, stride)
        midway = max(distance + progress * stride.length / 2, 0.0)
        closeness = stride.length / (midway + NEARNESS * model.spacing)
        arrival_rate = ARRIVAL_RATE * _bump(distance / (ARRIVAL_RADIUS * model.spacing))
        for kind, modes in enumerate(model.modes):
            expected = _transition(model, before, kind, goal, stride.share, arrival_rate)
            for mode, weight in enumerate(expected):
                if weight:
                    weight *= _likelihood(modes[mode], stride, closeness, progress, before.progress[goal])
                after.weights[kind, mode, goal] = weight
                total += weight
    for index in np.ndindex(after.weights.shape):
        after.weights[index] /= total
    return total


@inline
def _transition(
    model: Model, before: Belief, kind: int, goal: int, share: float, arrival_rate: float
) -> tuple[float, float, float]:
    """Return the weight of each mode of a kind and goal, after the changes of mind in a share of a stride."""
    modes, switch = model.modes[kind], share * model.goal_switch
    drawn_anew = switch * modes[ON_COURSE].prior * model.prior[goal]
    on_course = (1 - switch) * before.weights[kind, ON_COURSE, goal] + drawn_anew
    on_detour = (1 - switch) * before.weights[kind, ON_DETOUR, goal]
    arrived = (1 - switch) * before.weights[kind, ARRIVED, goal]
    straying = share * (modes[ON_COURSE].leaving * on_course - modes[ON_DETOUR].leaving * on_detour)
    setting_off = share * modes[ARRIVED].leaving * arrived
    arriving = share * arrival_rate if modes[ARRIVED].has_goal else 0.0
    return (
        (1 - arriving) * (on_course - straying) + setting_off,
        (1 - arriving) * (on_detour + straying),
        arrived - setting_off + arriving * (on_course + on_detour),
    )


@inline
def _bump(x: float) -> float:
    """Fall from 1 at 0, with a tail heavy enough that the nearer of two goals always has more."""
    return 1 / (1 + x * x) ** 2


@inline
def _progress(before: float, after: float, stride: Stride) -> float:
    """A goal that is shut off only ever recedes. The bounds matter where a stride cuts through a wall."""
    if before == math.inf or after == math.inf:
        return -stride.share
    return min(max((before - after) / stride.length, -stride.share), stride.share)


@inline
def _likelihood(
    mode: Records, stride: Stride, closeness: float, progress: float, last_progress: float
) -> float:
    pull = mode.precision + mode.homing * closeness
    momentum = 0.0 if stride.is_first else mode.momentum
    squared_resultant = mode.precision**2 + momentum**2 + 2 * mode.precision * momentum * last_progress
    log_normaliser = _log_i0(math.sqrt(max(squared_resultant, 0.0)))
    return math.exp(pull * progress + stride.share * (momentum * stride.straightness - log_normaliser))


@inline
def _log_i0(x: float) -> float:
    """The log of the Bessel function I₀, which numba lacks. Past the table it is all but a straight line."""
    place = x / _TABLE_STEP
    index = int(min(place, len(_LOG_I0) - 2))
    return _LOG_I0[index] + (place - index) * (_LOG_I0[index + 1] - _LOG_I0[index])  # type: ignore[no-any-return]


@inline
def marginalise(model: Model, belief: Belief, slowness: float, goals: Floats, kinds: Floats) -> float:
    """Fill in the posteriors over goals and kinds, and return the probability of having no goal.

    An agent that has all but stopped is likely to be at its goal. That evidence is weighed here and never
    enters the belief, so it does not pile up while the agent stays, and it is gone once the agent moves on.
    """
    resting = 1 - 1 / (1 + (slowness / REST_SLOWNESS) ** 4)
    goals[:] = 0.0
    kinds[:] = 0.0
    total = aimless = 0.0
    for goal, distance in enumerate(belief.distances):
        rest_odds = 1 + resting * REST_ODDS * _bump(distance / (REST_RADIUS * model.spacing))
        for kind, modes in enumerate(model.modes):
            weight = belief.weights[kind, :, goal].sum()
            if modes[ON_COURSE].has_goal:
                weight *= rest_odds
            else:
                aimless += weight
            goals[goal] += weight
            kinds[kind] += weight
            total += weight
    for marginal in (goals, kinds):
        for index in range(len(marginal)):
            marginal[index] /= total
    return aimless / total
