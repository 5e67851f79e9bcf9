import math

import numpy as np
import pytest
from scipy import stats

from sips_gym import scores
from sips_gym.scores import Sample, SampleMean

POSTERIORS = np.array([[1 / 3, 1 / 3, 1 / 3], [0.1 + 0.3, 0.4, 0.2], [0.7, 0.3, 0.0], [0.0, 1.0, 0.0]])


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        (scores.probability, [1 / 3, 0.4, 0.7, 0]),
        (scores.top_1, [1 / 3, 1 / 2, 1, 0]),
        (scores.top_1_or_tied, [1, 1, 1, 0]),
        (scores.log_loss, [math.log(3), math.log(2.5), -math.log(0.7), 6 * math.log(10)]),
        (scores.brier, [2 / 3, 0.56, 0.18, 2]),
    ],
)
def test_scores_match_those_worked_out_by_hand(score, expected):
    np.testing.assert_allclose(score(POSTERIORS, 0), expected)


@pytest.mark.parametrize(
    ("states", "numbers"), [(1, [1, 1, 1]), (3, [1, 2, 2]), (8, [2, 4, 6]), (11, [2, 6, 8])]
)
def test_quartiles_are_the_papers_state_numbers(states, numbers):
    assert [row + 1 for row in scores.quartiles(states)] == numbers


def test_total_variation_is_over_pairs_of_seeds_and_leaves_out_the_prior():
    seeds = np.array([[[0.5, 0.5], [p, 1 - p]] for p in (0.1, 0.4, 1.0)])
    assert scores.total_variation(seeds) == pytest.approx((0.3 + 0.9 + 0.6) / 3)


def test_calibration_error_weighs_each_bin_by_its_size():
    bins = scores.reliability(np.array([0.55, 0.9, 1.0, 0.95]), np.array([1, 1, 0, 1]))
    assert scores.calibration_error(bins) == pytest.approx((0.45 + 3 * (0.95 - 2 / 3)) / 4)


def test_errors_of_domains_add_in_squares():
    assert Sample([{"a": 0.17, "b": 0.23}.items(), {"c": 0.56, "d": 0.64}.items()]).mean == pytest.approx(
        (0.4, 0.025)
    )
    assert Sample([{"a": 1}.items(), {"b": 1, "c": 3}.items()]).mean == (1.5, None)


@pytest.mark.parametrize("copies", [1, 50])
@pytest.mark.parametrize("groups", [1, 3])
def test_copies_narrow_no_interval_within_a_group_or_across_groups(copies, groups):
    values = [0.1, 0.9, 0.4, 0.7]
    sample = Sample([list(enumerate(values)) * copies] * groups)
    assert (sample.size, sample.distinct) == (4 * copies * groups, 4)
    assert sample.mean == pytest.approx((np.mean(values), stats.sem(values)))
    assert sample.interval()[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert sample.rate() == pytest.approx(scores.wilson_interval(np.mean(values), 4))


def test_one_frequent_value_does_not_narrow_the_interval_either():
    pairs = [*enumerate(np.linspace(1.9, 2.1, 50)), *[("usual", 0.1)] * 50]
    assert Sample([pairs]).mean.error > stats.sem([value for _, value in pairs])


def test_the_mean_counts_every_copy_and_one_distinct_value_has_no_interval():
    assert Sample([[("a", 0), ("a", 0), ("a", 0), ("b", 1)]]).mean.mean == 0.25
    assert Sample([[("a", 2)] * 9]).interval(least=0) == (2, 0, math.inf)


@pytest.mark.parametrize("successes", [0, 7, 20])
def test_wilsons_interval_is_scipys(successes):
    expected = stats.binomtest(successes, 20).proportion_ci(method="wilson")
    assert scores.wilson_interval(successes / 20, 20) == pytest.approx((successes / 20, *expected))


def test_students_interval_is_scipys():
    sample = [1.0, 1.2, 1.7]
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert scores.student_interval(*SampleMean.of(sample), 2) == pytest.approx((1.3, *expected))
