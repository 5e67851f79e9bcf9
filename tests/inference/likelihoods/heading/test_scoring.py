"""The compiled likelihood and filter, against a sum over every history of the hidden state."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import i0
from scipy.stats import t as student

from sips_gym import WAIT, SpatialSIPS, make_observer
from sips_gym.agents.movers import Mover, MoverModel, Steering, Wanderer
from sips_gym.planning.spatial.space import Space

GOALS, PRIOR, SPACING = np.array([(1.2, 0.1), (1.2, 2.1)]), np.array([0.7, 0.3]), 2.0
RATES = {"aim": 1.5, "lured_at_start": 0.4, "lure_rate": 0.2, "lure_end_rate": 0.3, "detour_rate": 0.1}
FREE = Mover(
    "free", weight=1.0, steering=Steering(precision=2, homing=1, momentum=3, unsteadiness=0.4), **RATES
)
ON_AXES = Mover(
    "on axes",
    weight=0.5,
    steering=Steering(precision=1, homing=2, momentum=1, unsteadiness=0.7),
    keeps_to_axes=True,
    **RATES,
)
WANDERER = Wanderer("lost", weight=0.3, steering=Steering(momentum=1, unsteadiness=1))
MODEL = MoverModel(
    movers=[FREE, ON_AXES],
    wanderers=[WANDERER],
    detour_weight=0.2,
    milling_end_rate=0.2,
    axis_odds=3.0,
    lure_switch=0.3,
    lure_radius=0.5,
    rest_radius=0.5,
    second_thoughts=0.3,
    commitment_radius=0.5,
)
SETTINGS = SpatialSIPS(stride=0.2, goal_switch=0.05, agent=MODEL)
SHARES = (1.0, 1.0, 0.5)

START_WEIGHTS = {
    **{(mover, "on course"): mover.weight * (1 - mover.lured_at_start) for mover in MODEL.movers},
    **{(mover, "lured"): mover.weight * mover.lured_at_start for mover in MODEL.movers},
    (None, "detour"): MODEL.detour_weight,
    (None, "milling"): 0.0,
    (WANDERER, "wandering"): WANDERER.weight,
}
STATES = [(*mode, goal) for mode, goal in itertools.product(START_WEIGHTS, range(2))]
START = np.outer([*START_WEIGHTS.values()], PRIOR).ravel() / sum(START_WEIGHTS.values())


@dataclass
class Leg:
    """One step of the path, which is a stride or part of one. Lengths are in the goals' spacing."""

    start: np.ndarray
    heading: np.ndarray
    share: float
    last: "Leg | None"

    def __post_init__(self):
        self.length = SETTINGS.stride / np.mean(1 / (distances(self.start) + 0.5))
        self.covered = self.share * self.length
        self.end = self.start + (self.covered + 1e-10) * SPACING * self.heading
        self.progress = (distances(self.start) - distances(self.end)) / self.length


def distances(point):
    return np.linalg.norm(GOALS - point, axis=1) / SPACING


def nearness(point, radius):
    return 1 / (1 + (distances(point) / radius) ** 2) ** 2


def walk(headings):
    legs, point = [], np.zeros(2)
    for heading, share in zip(headings, SHARES, strict=True):
        legs.append(Leg(point, np.divide(heading, math.hypot(*heading)), share, legs[-1] if legs else None))
        point = legs[-1].end
    return legs


def density(leg, steering, keeps_to_axes=False):
    """For each goal, the probability of the leg's heading and pace."""
    progress, last_progress = leg.progress, leg.last.progress if leg.last else np.zeros(2)
    momentum, whole = 0.0, 1 / 72
    if leg.last:
        momentum, slowing = steering.momentum, math.log(leg.last.covered / leg.covered)
        pace = 0.1 * student.pdf(slowing, 3, scale=steering.unsteadiness / math.sqrt(3))
        whole *= math.exp(momentum * leg.heading @ leg.last.heading) * pace
    if keeps_to_axes:
        whole *= math.exp(-30) if leg.heading.all() else MODEL.axis_odds
        progress, last_progress = (4 * progress).clip(-leg.share, leg.share), (4 * last_progress).clip(-1, 1)
    midway = (distances(leg.start) + distances(leg.end)) / 2
    pull = steering.precision + steering.homing * leg.length / (midway + MODEL.homing_radius)
    resultant = abs(steering.precision + momentum * np.exp(1j * np.arccos(last_progress)))
    return np.exp(pull * progress) * (whole / i0(resultant)) ** leg.share


def changes(leg, kind, phase, goal, lures):
    """The probability of each mode after one."""
    arrival = leg.share * MODEL.arrival_rate * nearness(leg.end, MODEL.arrival_radius)[goal]
    usual, milling = leg.share * (1 - arrival), (None, "milling")
    shares = {(mover, "on course"): mover.weight / (FREE.weight + ON_AXES.weight) for mover in MODEL.movers}
    found = {}
    if phase == "on course":
        found = {(kind, "lured"): usual * kind.lure_rate, (None, "detour"): usual * kind.detour_rate}
        found[milling] = arrival
    elif phase == "lured":
        stays = (1 - kind.lure_end_rate) * (1 - lures[kind] @ nearness(leg.end, MODEL.lure_radius))
        found = {(kind, "on course"): leg.share * (1 - stays)}
    elif phase == "detour":
        found = {mode: usual * share * MODEL.detour_end_rate for mode, share in shares.items()}
        found[milling] = arrival
    elif phase == "milling":
        found = {mode: leg.share * share * MODEL.milling_end_rate for mode, share in shares.items()}
    return {**found, (kind, phase): 1 - sum(found.values())}


def step_matrices(legs):
    """Yield the probability of each change of state, times the likelihood of the leg in the new one."""
    lures = dict.fromkeys(MODEL.movers, np.full(2, 0.5))
    for leg in legs:
        moved = np.zeros((len(STATES), len(STATES)))
        for row, (kind, phase, goal) in enumerate(STATES):
            for mode, probability in changes(leg, kind, phase, goal, lures).items():
                moved[row, STATES.index((*mode, goal))] = probability
        likelihoods = {
            (None, "detour"): density(leg, MODEL.detour),
            (None, "milling"): density(leg, MODEL.milling),
            (WANDERER, "wandering"): density(leg, WANDERER.steering),
        }
        for mover in MODEL.movers:
            likelihoods[mover, "on course"] = toward = density(leg, mover.steering, mover.keeps_to_axes)
            switch = leg.share * MODEL.lure_switch
            joint = ((1 - switch) * lures[mover] + switch / 2) * toward
            likelihoods[mover, "lured"], lures[mover] = np.full(2, joint.sum()), joint / joint.sum()
        switch = leg.share * SETTINGS.goal_switch
        redrawn = (1 - switch) * np.eye(len(STATES)) + switch * START
        yield redrawn @ moved * [likelihoods[kind, phase][goal] for kind, phase, goal in STATES]


def present_odds(legs):
    """What the latest heading and the latest speed say of each state."""
    *whole, leg = legs
    trailing = legs[0].start
    for under_way, here in zip([*legs[1:], leg], [each.end for each in legs], strict=True):
        trail = 0.3 * under_way.length
        trailing = here + (trailing - here) * trail * SPACING / math.dist(trailing, here)
    aim = (distances(trailing) - distances(leg.end)) / trail
    slowness = 2 / (whole[-1].covered + leg.covered) * math.sqrt(whole[0].length * whole[1].length)
    resting = 1 - 1 / (1 + (slowness / MODEL.rest_slowness) ** 4)
    at_rest = 1 + resting * MODEL.rest_odds * nearness(leg.end, MODEL.rest_radius)
    odds = {"on course": at_rest * np.exp(RATES["aim"] * aim), "detour": at_rest, "milling": at_rest}
    return [odds.get(phase, np.ones(2))[goal] for _, phase, goal in STATES]


@pytest.mark.parametrize("headings", [[(5, 1), (2, -1), (1, 2)], [(1, 0), (0, 1), (1, 0)]])
def test_the_posterior_is_the_sum_over_all_histories(headings):
    legs = walk(headings)
    departures = 1 - MODEL.departure_doubt / (1 + (distances(legs[0].start) / MODEL.departure_radius) ** 2)
    start = (START.reshape(-1, 2) * departures).ravel()
    histories = np.einsum("a,ab,bc,cd->abcd", start / start.sum(), *step_matrices(legs))
    now = (histories.sum(axis=(0, 1, 2)) * present_odds(legs)).reshape(-1, 2)
    later = MODEL.second_thoughts * (1 - nearness(legs[-1].end, MODEL.commitment_radius))
    expected = now / now.sum() @ (np.diag(1 - later) + np.outer(later, PRIOR))

    observer, log_probability = make_observer(Space(GOALS), SETTINGS, prior=PRIOR), 0.0
    observer.reset(legs[0].start)
    for leg in legs:
        observer.update(WAIT, leg.end)
        log_probability += observer.log_probability
    assert log_probability == pytest.approx(math.log(histories.sum()), abs=1e-3)
    np.testing.assert_allclose(observer.posterior, expected.sum(axis=0), rtol=1e-3)
    modes = expected.sum(axis=1)
    np.testing.assert_allclose(observer.kind_posterior, [*(modes[:2] + modes[2:4]), *modes[4:]], rtol=1e-3)
    assert observer.no_goal_probability == pytest.approx(modes[-1], rel=1e-3)
