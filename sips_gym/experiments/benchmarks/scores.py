"""Top-1 and log loss, which go together: a method can rank the goals well and still be far too sure."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sips_gym.experiments.benchmarks import intervals, metrics
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.study import Measured, Results, Rows


class Scores(NamedTuple):
    """One list for each group, such as a domain, with one value for each trajectory. Groups weigh the same.

    Attributes:
        top_1: The share of the scored points at which the true goal was ranked first.
        log_loss: The mean over those points.
        guess: The log loss of a uniform guess.
    """

    top_1: list[list[float]]
    log_loss: list[list[float]]
    guess: list[list[float]]

    @staticmethod
    def of(groups: Iterable[Sequence[Measured]], rows: Rows = metrics.quartiles) -> Scores:
        """Score one method's results."""
        found = list(groups)
        return Scores(
            [[float(m.at(rows, metrics.top_1).mean()) for m in group] for group in found],
            [[float(m.at(rows, metrics.log_loss).mean()) for m in group] for group in found],
            [[float(np.log(m.posteriors.shape[-1])) for m in group] for group in found],
        )

    @staticmethod
    def by_method(results: Results, rows: Rows = metrics.quartiles) -> dict[str, Scores]:
        """Score each method over all the groups."""
        names = dict.fromkeys(name for _, name in results)
        return {
            name: Scores.of((found for key, found in results.items() if key[1] == name), rows)
            for name in names
        }

    def estimates(self) -> list[Estimate]:
        """Return Top-1, log loss and the log loss of a guess, as cells of a table."""
        return [Estimate.average(map(Estimate.of, groups)) for groups in self]


def comparison(heading: str, scores: Mapping[str, Scores]) -> str:
    """Return a heading, with the number of trajectories for {count}, and a line for each method."""
    first = next(iter(scores.values()))
    count, guess = sum(map(len, first.guess)), first.estimates()[-1].mean
    width = max(map(len, scores))
    lines = [
        f"  {name:{width}}  right {intervals.share(*each.top_1)}, log loss {intervals.loss(*each.log_loss)}"
        for name, each in scores.items()
    ]
    return "\n".join([f"{heading.format(count=f'{count:,}')}; a guess has log loss {guess:.2f}:", *lines])
