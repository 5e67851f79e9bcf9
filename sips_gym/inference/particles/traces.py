"""A particle's trace, and how it is extended: lines 12 to 15 of the paper's Algorithm 1."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sips_gym.agents.behaviour import Behaviour, Latent, pick
from sips_gym.inference.evidence import Change
from sips_gym.inference.noise import NoisyStep
from sips_gym.planning.arrays import Floats


class GoalEvidence(NamedTuple):
    """The user's own log likelihood for each goal. None is above 0."""

    log_likelihoods: Floats


Datum: TypeAlias = NoisyStep | Change | GoalEvidence
"""A piece of evidence, in the form that weights particles."""


class TimeSlice(NamedTuple):
    """A particle's value at one time step.

    Attributes:
        loss: The negative log of the step's importance weight, measured from a perfect fit.
        diverged: Whether the step is further from what was seen than noise explains.
    """

    state: Any
    latent: Latent
    loss: float = 0.0
    diverged: bool = False


Trace: TypeAlias = list[TimeSlice]
"""A particle's history. Slice 0 is the start, and slice t follows datum t - 1."""


def extend(behaviour: Behaviour, last: TimeSlice, datum: Datum, rng: np.random.Generator) -> TimeSlice:
    """Sample the next time slice.

    The plan is drawn from the model. Slips and chance outcomes are drawn given the evidence, so the weight
    is the evidence's probability with those summed out. Without them, it is Algorithm 1's P(o | s).
    """
    if isinstance(datum, Change):
        return TimeSlice(
            datum.state, last.latent if datum.state == last.state else last.latent._replace(plan=())
        )
    if isinstance(datum, GoalEvidence):
        return last._replace(loss=-datum.log_likelihoods.item(last.latent.goal))
    latent = behaviour.update_plan(last.latent, last.state, rng)
    moves = behaviour.moves(latent, last.state)
    if len(moves) == 1:  # the usual case in the paper's model, and worth a shortcut
        ((_, action, state, plan),) = moves
        misfit = datum.misfit(action, state)
        return TimeSlice(
            state,
            Latent(latent.goal, latent.kind, plan, latent.known),
            misfit + behaviour.overrun_loss(latent, last.state, action),
            misfit > datum.tolerance,
        )
    misfits = [datum.misfit(move.action, move.state) for move in moves]
    if (least := min(misfits)) == math.inf:
        weights = [move.probability for move in moves]
    else:
        weights = [move.probability * math.exp(least - m) for move, m in zip(moves, misfits, strict=True)]
    chosen = pick(weights, rng)
    after = Latent(latent.goal, latent.kind, moves[chosen].plan, latent.known)
    loss = least - math.log(sum(weights)) + behaviour.overrun_loss(latent, last.state, moves[chosen].action)
    return TimeSlice(moves[chosen].state, after, loss, misfits[chosen] > datum.tolerance)


def total_loss(trace: Trace) -> float:
    """Return the negative log importance weight of a trace, or of a part of one."""
    return sum(each.loss for each in trace)
