"""Fits `SpatialSIPS` to paths, which may be as few as a dozen.

It has about eighty settings, so most are held close to their start until there are many paths. A few paths
can still show how often agents end at another goal than they seemed to head for, so that is left free.
"""

from collections.abc import Sequence
from dataclasses import replace

from sips_gym.fitting.examples import Example
from sips_gym.fitting.optimisers import minimise_terms
from sips_gym.fitting.path_loss import PathLoss
from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS
from sips_gym.workers import Progress

# A spread is the standard deviation of the prior on a setting's logarithm. These constants were chosen on
# fits to 20 and to 300 tracks of the data sets in docs/spatial.md.
_SPREAD_OF_ONE_PATH, _GROWTH = 0.015, 0.75  # The usual spread grows as this power of the number of paths.
_START_PRIOR_SLACK = 3.0  # Its settings may spread this many times as far, since scenes differ most in them.
_SPREAD_OF_DOUBT = 1.5
_FIRST_DOUBT = 0.05  # A fit starts from no less, since too much doubt costs less than too little.
_END_WEIGHT = 0.1  # The last point often gives the goal away, so it counts for little.
_ITERATIONS = 10


def fit_paths(start: SpatialSIPS, examples: Sequence[Example], report: Progress) -> SpatialSIPS:
    """Fit the movers together with the start prior, whose trips are those of the examples."""
    usual = _SPREAD_OF_ONE_PATH * len(examples) ** _GROWTH
    spreads = dict.fromkeys(start.start_prior.fit_ranges, _START_PRIOR_SLACK * usual)
    spreads["second_thoughts"] = _SPREAD_OF_DOUBT
    doubt = start.agent.second_thoughts
    agent = replace(start.agent, second_thoughts=max(doubt, _FIRST_DOUBT) if doubt else 0.0)
    start = replace(start, agent=agent, start_prior=replace(start.start_prior, trips=()))
    loss = PathLoss(examples, start.stride, end_weight=_END_WEIGHT)
    best = minimise_terms(loss, start, report, lambda name: spreads.get(name, usual), _ITERATIONS)
    return replace(best, start_prior=replace(best.start_prior, trips=loss.trips))
