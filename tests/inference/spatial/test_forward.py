"""The compiled recursion, against a sum over every history of the hidden state."""

import itertools

import numpy as np
import pytest
from scipy.special import i0

from sips_gym.agents.movers import ARRIVED, MOVERS, ON_COURSE, ON_DETOUR, mode_table
from sips_gym.inference.likelihoods.heading import forward
from sips_gym.inference.likelihoods.heading.strides import Stride

MODES, PRIOR, SWITCH, SPACING = mode_table(), np.array([0.7, 0.3]), 0.05, 2.0
STATES = list(itertools.product(range(len(MODES)), range(3), range(2)))  # kind, mode, goal
START = np.array([MODES[kind, mode]["prior"] * PRIOR[goal] for kind, mode, goal in STATES])
DISTANCES = np.array([(1.2, 3.0), (0.8, 2.9), (0.3, 3.2), (0.4, 3.1)])
STRIDES = [
    Stride(0.5, 1.0, True, 0.0, 0.0),
    Stride(0.5, 1.0, False, 0.6, 1.0),
    Stride(0.4, 0.5, False, -0.3, 1.0),
]


def mode_changes(kind, distance, share):
    leaving = share * MODES[kind]["leaving"]
    arrival = share * forward.ARRIVAL_RATE / (1 + (distance / forward.ARRIVAL_RADIUS / SPACING) ** 2) ** 2
    arrival *= MODES[kind, ARRIVED]["has_goal"]
    stray, back = leaving[ON_COURSE], leaving[ON_DETOUR]
    return np.array(
        [
            [(1 - arrival) * (1 - stray), (1 - arrival) * stray, arrival],
            [(1 - arrival) * back, (1 - arrival) * (1 - back), arrival],
            [leaving[ARRIVED], 0, 1 - leaving[ARRIVED]],
        ]
    )


def step_matrix(time):
    """The probability of each change of state, times the likelihood of the stride in the new one."""
    length, share, is_first, straightness, _ = STRIDES[time]
    before, after = DISTANCES[time : time + 2]
    progress = (before - after) / length
    last = np.zeros(2) if is_first else (DISTANCES[time - 1] - before) / STRIDES[time - 1].length
    redrawn = (1 - share * SWITCH) * np.eye(len(STATES)) + share * SWITCH * START
    moved = np.zeros_like(redrawn)
    for (row, (kind, old, goal)), new in itertools.product(enumerate(STATES), range(3)):
        precision, homing, momentum, *_ = MODES[kind, new]
        momentum *= not is_first
        pull = precision + homing * length / ((before + after)[goal] / 2 + forward.NEARNESS * SPACING)
        resultant = abs(precision + momentum * np.exp(1j * np.arccos(np.clip(last[goal], -1, 1))))
        likelihood = np.exp(pull * progress[goal] + share * momentum * straightness) / i0(resultant) ** share
        chance = mode_changes(kind, after[goal], share)[old, new]
        moved[row, STATES.index((kind, new, goal))] = chance * likelihood
    return redrawn @ moved


def test_the_weights_are_the_sum_over_all_histories():
    histories = np.einsum("a,ab,bc,cd->abcd", START, *map(step_matrix, range(3)))
    model = forward.Model(MODES, PRIOR, 0.1, SWITCH, SPACING)
    belief, evidence = forward.Belief(START.reshape(-1, 3, 2), DISTANCES[0], np.zeros(2)), 1.0
    for stride, distances in zip(STRIDES, DISTANCES[1:], strict=True):
        after = forward.Belief(np.empty_like(belief.weights), distances, np.empty(2))
        evidence *= forward.advance(model, stride, belief, after)
        belief = after
    assert evidence == pytest.approx(histories.sum(), rel=1e-3)
    np.testing.assert_allclose(
        belief.weights.ravel(), histories.sum(axis=(0, 1, 2)) / histories.sum(), rtol=1e-3
    )


def test_the_kinds_weights_sum_to_1():
    assert sum(mover.weight for mover in MOVERS.values()) == pytest.approx(1)
