"""The compiled likelihood and filter, against a sum over every history of the hidden state."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import i0

from sips_gym import WAIT, SpatialSIPS, make_observer
from sips_gym.agents.movers import MoverModel
from sips_gym.planning.spatial.space import Space

GOALS, PRIOR, SPACING = np.array([(1.2, 0.1), (1.2, 2.1)]), np.array([0.7, 0.3]), 2.0
MODEL = MoverModel(rest_odds=1e-12)  # Resting is no part of the recursion.
SETTINGS = SpatialSIPS(stride=0.3, goal_switch=0.05, agent=MODEL)
STATES = list(itertools.product(range(len(MODEL.kinds)), range(3), range(2)))  # kind, phase, goal
START = np.array([MODEL.kinds[kind].weight * (phase == 0) * PRIOR[goal] for kind, phase, goal in STATES])
HEADINGS, SHARES = (0.2, -0.5, 1.4), (1.0, 1.0, 0.5)


def distances(point):
    return np.linalg.norm(GOALS - point, axis=1)


def walk():
    """Return the corners of a path whose legs are two strides and a half, and each whole stride's length."""
    corners, lengths = [np.zeros(2)], []
    for heading, share in zip(HEADINGS, SHARES, strict=True):
        lengths.append(SETTINGS.stride * math.sqrt(np.prod(distances(corners[-1]) + 0.1 * SPACING)))
        leg = (share + 1e-9) * lengths[-1] * np.array([math.cos(heading), math.sin(heading)])
        corners.append(corners[-1] + leg)
    return corners, lengths


CORNERS, LENGTHS = walk()


def phase_changes(kind, distance, share):
    if not kind.steering.precision:
        return np.eye(3)
    arrival = share * MODEL.arrival_rate / (1 + (distance / MODEL.arrival_radius / SPACING) ** 2) ** 2
    stray, back, leave = share * np.array([kind.detour_rate, MODEL.detour_end_rate, MODEL.milling_end_rate])
    return np.array(
        [
            [(1 - arrival) * (1 - stray), (1 - arrival) * stray, arrival],
            [(1 - arrival) * back, (1 - arrival) * (1 - back), arrival],
            [leave, 0, 1 - leave],
        ]
    )


def step_matrix(time):
    """The probability of each change of state, times the likelihood of the stride in the new one."""
    length, share = LENGTHS[time], SHARES[time]
    before, after = map(distances, CORNERS[time : time + 2])
    progress = (before - after) / length
    last = (distances(CORNERS[time - 1]) - before) / LENGTHS[time - 1] if time else np.zeros(2)
    straightness = math.cos(HEADINGS[time] - HEADINGS[time - 1])
    switch = share * SETTINGS.goal_switch
    redrawn = (1 - switch) * np.eye(len(STATES)) + switch * START
    moved = np.zeros_like(redrawn)
    for (row, (kind, old, goal)), new in itertools.product(enumerate(STATES), range(3)):
        steering = (MODEL.kinds[kind].steering, MODEL.detour, MODEL.milling)[new]
        momentum = steering.momentum if time else 0.0
        midway = (before + after)[goal] / 2
        pull = steering.precision + steering.homing * length / (midway + MODEL.homing_radius * SPACING)
        resultant = abs(steering.precision + momentum * np.exp(1j * np.arccos(last[goal])))
        density = np.exp(pull * progress[goal] + share * momentum * straightness) / i0(resultant) ** share
        chance = phase_changes(MODEL.kinds[kind], after[goal], share)[old, new]
        moved[row, STATES.index((kind, new, goal))] = chance * density / 72**share
    return redrawn @ moved


def test_the_posterior_is_the_sum_over_all_histories():
    histories = np.einsum("a,ab,bc,cd->abcd", START, *map(step_matrix, range(3)))
    expected = histories.sum(axis=(0, 1, 2)).reshape(-1, 3, 2) / histories.sum()
    observer, log_probability = make_observer(Space(GOALS), SETTINGS, prior=PRIOR), 0.0
    observer.reset(CORNERS[0])
    for corner in CORNERS[1:]:
        observer.update(WAIT, corner)
        log_probability += observer.log_probability
    assert log_probability == pytest.approx(math.log(histories.sum()), abs=1e-3)
    np.testing.assert_allclose(observer.posterior, expected.sum(axis=(0, 1)), rtol=1e-3)
    np.testing.assert_allclose(observer.kind_posterior, expected.sum(axis=(1, 2)), rtol=1e-3)
    assert observer.no_goal_probability == pytest.approx(expected[3:].sum(), rel=1e-3)
