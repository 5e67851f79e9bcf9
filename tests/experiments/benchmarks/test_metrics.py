import math

import numpy as np
import pytest

from sips_gym.experiments.benchmarks import metrics
from sips_gym.experiments.benchmarks.metrics import Estimate

POSTERIORS = np.array([[1 / 3, 1 / 3, 1 / 3], [0.1 + 0.3, 0.4, 0.2], [0.7, 0.3, 0.0], [0.0, 1.0, 0.0]])


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        (metrics.probability, [1 / 3, 0.4, 0.7, 0]),
        (metrics.top_1, [1 / 3, 1 / 2, 1, 0]),
        (metrics.top_1_or_tied, [1, 1, 1, 0]),
        (metrics.log_loss, [math.log(3), math.log(2.5), -math.log(0.7), 6 * math.log(10)]),
        (metrics.brier, [2 / 3, 0.56, 0.18, 2]),
    ],
)
def test_scores_match_those_worked_out_by_hand(metric, expected):
    np.testing.assert_allclose(metric(POSTERIORS, 0), expected)


@pytest.mark.parametrize(
    ("states", "numbers"), [(1, [1, 1, 1]), (3, [1, 2, 2]), (8, [2, 4, 6]), (11, [2, 6, 8])]
)
def test_quartiles_are_the_papers_state_numbers(states, numbers):
    assert [row + 1 for row in metrics.quartiles(states)] == numbers


def test_shares_of_a_plan_suffer_no_rounding():
    assert [metrics.actions_seen(10, tenths) for tenths in (1, 3, 5, 7, 10)] == [2, 4, 6, 8, 10]
    assert metrics.actions_seen(90, 7) == 64  # in floats, 0.7 * 90 is just under 63


def test_total_variation_is_over_pairs_of_seeds_and_leaves_out_the_prior():
    seeds = np.array([[[0.5, 0.5], [p, 1 - p]] for p in (0.1, 0.4, 1.0)])
    assert metrics.total_variation(seeds) == pytest.approx((0.3 + 0.9 + 0.6) / 3)


def test_calibration_error_weighs_each_bin_by_its_size():
    bins = metrics.reliability(np.array([0.55, 0.9, 1.0, 0.95]), np.array([1, 1, 0, 1]))
    assert metrics.calibration_error(bins) == pytest.approx((0.45 + 3 * (0.95 - 2 / 3)) / 4)


def test_errors_of_domains_add_in_squares():
    assert Estimate.average([Estimate(0.2, 0.03), Estimate(0.6, 0.04)]) == pytest.approx((0.4, 0.025))
    assert Estimate.average([Estimate.of([1]), Estimate.of([1, 3])]) == (1.5, None)
