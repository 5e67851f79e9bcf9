import itertools
import math

import numpy as np
import pytest

from sips_gym.inference.sample.likelihood import SHUFFLED, SampleLikelihood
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
    likelihood = SampleLikelihood([0, 1] * 120, 2, finished=True)
    assert -math.inf < likelihood.log_probability([0] * 240) < likelihood.log_probability([0, 1] * 120) < 0
