import itertools
import math

import numpy as np
import pytest

from sips_gym.inference.sample import likelihood
from sips_gym.inference.sample.likelihood import SHUFFLED, SampleLikelihood
from sips_gym.inference.sample.pairings import pair_in_order
from sips_gym.planning.arrays import ints
from tests.inference.sample.exact import sample_probability


def plain_probability(sample, steps):
    shuffles = [sample_probability(sample, order, 3) for order in itertools.permutations(steps)]
    return (1 - SHUFFLED) * shuffles[0] + SHUFFLED * np.mean(shuffles)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_agree_with_listing_every_pairing(seed):
    rng = np.random.default_rng(seed)
    sample, plan = (rng.integers(3, size=rng.integers(5)).tolist() for _ in range(2))
    by_steps_taken = [plain_probability(sample, plan[:taken]) for taken in range(len(plan) + 1)]
    for finished, expected in [(True, by_steps_taken[-1]), (False, sum(by_steps_taken))]:
        found = SampleLikelihood(sample, 3, finished=finished).log_probability(plan)
        assert math.exp(found) == pytest.approx(expected)


def test_the_probabilities_of_all_samples_sum_to_one():
    samples = [sample for length in range(11) for sample in itertools.product(range(2), repeat=length)]
    total = sum(math.exp(SampleLikelihood(s, 2, finished=True).log_probability([0, 1])) for s in samples)
    assert 0.99 < total <= 1


def test_a_long_and_repetitive_sample_does_not_overflow():
    long = SampleLikelihood([0, 1] * 120, 2, finished=True)
    assert -math.inf < long.log_probability([0] * 240) < long.log_probability([0, 1] * 120) < 0


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize("actions", [1, 2, 20, 2000])
def test_a_long_sample_has_nearly_the_probability_that_the_whole_sum_gives(actions, finished, monkeypatch):
    rng = np.random.default_rng(0)
    plan, other = rng.integers(actions, size=(2, 200))
    noisy = np.where(rng.random(200) < 0.3, other, plan)[rng.random(200) < 0.7]
    samples = [
        SampleLikelihood(each, max(2, actions), finished=finished) for each in (plan[:107], noisy, other)
    ]
    found = [sample.log_probability(plan) for sample in samples]
    for limit in ("_SIZES_COUNTED", "_MOST_EVALUATED"):
        monkeypatch.setattr(likelihood, limit, 201)
    assert found == pytest.approx([sample.log_probability(plan) for sample in samples], abs=0.05)


def test_vast_numbers_of_small_pairings_do_not_crowd_out_the_largest():
    distinct = list(range(1, 601))
    sample, plan = [0] * 500 + distinct, distinct + [0] * 2000
    sizes, log_ways = pair_in_order(ints(plan), ints(sample), 4)
    assert sizes[-1].tolist() == [600, 599, 598, 597]
    assert np.exp(log_ways[-1]) == pytest.approx([math.comb(600, fewer) for fewer in range(4)])
