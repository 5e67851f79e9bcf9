"""The two Metropolis-Hastings moves: REJUVENATE in the paper's Algorithm 1.

Each redraws the end of a trace with `extend`, so the model's probabilities cancel against the proposal's,
except for the importance weights and the choice of where to start.
"""

import math
from collections.abc import Sequence

import numpy as np

from sips_gym.agents.behaviour import Behaviour, pick
from sips_gym.inference.particles.traces import Datum, TimeSlice, Trace, extend, total_loss
from sips_gym.planning.arrays import Floats

_UNIFORM_SHARE = 0.1  # of the goal proposal, so that far and unreachable goals can come back
_BACKGROUND = 0.05  # the weight of replanning at a time that is near no divergence


def goal_proposal(distances: Floats, prior: Floats) -> list[float]:
    """Return Q(g), a softmax of -h. Algorithm 1 prints softmax(h), but its text asks for near goals."""
    possible = prior > 0
    distances = np.where(possible, distances, math.inf)
    near = np.exp(distances.min() - distances) if distances.min() < math.inf else possible
    return list((1 - _UNIFORM_SHARE) * near / near.sum() + _UNIFORM_SHARE * possible / possible.sum())


def change_goal(
    behaviour: Behaviour,
    trace: Trace,
    data: Sequence[Datum],
    proposal: list[float],
    rng: np.random.Generator,
) -> Trace:
    """Propose a goal that is near the last observation, and a whole new trace for it."""
    old, new = trace[0].latent.goal, pick(proposal, rng)
    log_ratio = math.log(behaviour.prior[new] / behaviour.prior[old] * proposal[old] / proposal[new])
    allowance = total_loss(trace) + log_ratio + rng.exponential()
    start = TimeSlice(trace[0].state, behaviour.new_latent(new, rng))
    return _simulate(behaviour, [start], data, allowance, rng) or trace


def replan(behaviour: Behaviour, trace: Trace, data: Sequence[Datum], rng: np.random.Generator) -> Trace:
    """Propose to plan afresh from a time shortly before the trace diverges from the observations."""
    forward = replanning_times(trace)
    time = pick(forward, rng)
    allowance = total_loss(trace[time + 1 :]) - math.log(forward[time]) + rng.exponential()
    proposed = _simulate(behaviour, trace[: time + 1], data, allowance, rng)
    if proposed is None:
        return trace
    backward = replanning_times(proposed)
    return proposed if total_loss(proposed[time + 1 :]) - math.log(backward[time]) < allowance else trace


def replanning_times(trace: Trace) -> list[float]:
    """Return Q(t*). Only a time at which the agent has no plan left can be chosen.

    Each divergence gives weight to the last such time before it, half as much to the one before, and so on.
    """
    weights, pull = [0.0] * (len(trace) - 1), 0.0
    for time in reversed(range(len(weights))):
        pull += trace[time + 1].diverged and not trace[time].diverged
        if not trace[time].latent.plan:
            weights[time] = pull + _BACKGROUND
            pull /= 2
    total = sum(weights)
    return [weight / total for weight in weights]


def _simulate(
    behaviour: Behaviour, trace: Trace, data: Sequence[Datum], allowance: float, rng: np.random.Generator
) -> Trace | None:
    """Extend `trace` over the remaining data, or give up once its weight is too low to be accepted."""
    for datum in data[len(trace) - 1 :]:
        trace.append(extend(behaviour, trace[-1], datum, rng))
        allowance -= trace[-1].loss
        if not allowance > 0:
            return None
    return trace
