"""Hypotheses about an episode, and how they are extended: lines 12 to 15 of the paper's Algorithm 1."""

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
"""A piece of evidence, ready to weigh hypotheses."""


class Moment(NamedTuple):
    """A hypothesis about one time.

    Attributes:
        loss: The negative log of the step's importance weight, measured from a perfect fit.
        diverged: Whether the step is further from what was seen than noise explains.
    """

    state: Any
    latent: Latent
    loss: float = 0.0
    diverged: bool = False


Trace: TypeAlias = list[Moment]
"""Moment 0 is the start, and moment t follows datum t - 1."""


def extend(behaviour: Behaviour, moment: Moment, datum: Datum, rng: np.random.Generator) -> Moment:
    """Sample the next moment.

    The plan is drawn from the model. Slips and chance outcomes are drawn given the evidence, so the weight
    is the evidence's probability with those summed out. Without them, it is Algorithm 1's P(o | s).
    """
    if isinstance(datum, Change):
        return Moment(
            datum.state, moment.latent if datum.state == moment.state else moment.latent._replace(plan=())
        )
    if isinstance(datum, GoalEvidence):
        return moment._replace(loss=-datum.log_likelihoods.item(moment.latent.goal))
    latent = behaviour.update_plan(moment.latent, moment.state, rng)
    moves = behaviour.moves(latent, moment.state)
    if len(moves) == 1:  # the usual case in the paper's model, and worth a shortcut
        ((_, action, state, plan),) = moves
        misfit = datum.misfit(action, state)
        return Moment(
            state,
            Latent(latent.goal, latent.kind, plan),
            misfit + behaviour.overrun_loss(latent, moment.state, action),
            misfit > datum.tolerance,
        )
    misfits = [datum.misfit(move.action, move.state) for move in moves]
    if (least := min(misfits)) == math.inf:
        weights = [move.probability for move in moves]
    else:
        weights = [move.probability * math.exp(least - m) for move, m in zip(moves, misfits, strict=True)]
    chosen = pick(weights, rng)
    after = Latent(latent.goal, latent.kind, moves[chosen].plan)
    loss = least - math.log(sum(weights)) + behaviour.overrun_loss(latent, moment.state, moves[chosen].action)
    return Moment(moves[chosen].state, after, loss, misfits[chosen] > datum.tolerance)


def total_loss(moments: Trace) -> float:
    """Return the negative log importance weight of some moments."""
    return sum(moment.loss for moment in moments)
