"""Fits `SpatialSIPS` to paths, which may be as few as a dozen.

It has about ninety settings, so most are held close to their start until there are many paths. A few paths
can still show how often agents end at another goal than the one they seemed to head for, so that is left free.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from sips_gym.fitting.examples import Example
from sips_gym.fitting.optimisers import minimise_terms
from sips_gym.fitting.path_loss import PathLoss
from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS
from sips_gym.workers import Progress

# A spread is the standard deviation of the prior on a setting's logarithm. These constants were chosen on
# fits to 20 and to 300 tracks of the data sets in docs/spatial.md.
_SPREAD_PER_ROOT_PATH = 0.05
_SPREAD_OF_DOUBT = 2.5
_FIRST_DOUBT = 0.1  # A fit starts from no less, since too much doubt costs less than too little.
_STRIDE_FACTORS = (1.0, 0.5, 2.0)
_ITERATIONS = 10


def fit_paths(start: SpatialSIPS, examples: Sequence[Example], report: Progress) -> SpatialSIPS:
    """Fit the movers together with the start prior, whose trips are those of the examples."""
    spread = _SPREAD_PER_ROOT_PATH * math.sqrt(len(examples))
    agent = replace(start.agent, second_thoughts=max(start.agent.second_thoughts, _FIRST_DOUBT))
    start = replace(start, agent=agent, start_prior=replace(start.start_prior, trips=()))
    loss = _at_best_stride(start, examples, spread)
    best = minimise_terms(
        loss,
        replace(start, stride=loss.stride),
        report,
        spread=lambda name: _SPREAD_OF_DOUBT if name == "second_thoughts" else spread,
        iterations=_ITERATIONS,
    )
    return replace(best, start_prior=replace(best.start_prior, trips=loss.trips))


def _at_best_stride(start: SpatialSIPS, examples: Sequence[Example], spread: float) -> PathLoss:
    """Each stride needs the paths to be cut anew, so a few are tried, once, with the starting settings."""

    def penalised(loss: PathLoss) -> float:
        return float(loss(start).sum()) + (math.log(loss.stride / start.stride) / spread) ** 2 / 2

    strides = (factor * start.stride for factor in _STRIDE_FACTORS)
    return min((PathLoss(examples, stride) for stride in strides if stride <= 1), key=penalised)
