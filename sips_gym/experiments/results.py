"""A method's results on cases whose true goal is known, and their scores."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sips_gym import scores
from sips_gym.experiments.cases import Case
from sips_gym.experiments.trials import TrialResult
from sips_gym.planning.arrays import Floats
from sips_gym.scores import SampleMean, Score

RowSelector: TypeAlias = Callable[[int], Sequence[int]]
"""Maps the number of rows in a case's posteriors to the rows that are scored. `range` selects them all."""


class CaseResult(NamedTuple):
    """One method's results on one case.

    Attributes:
        case: What the method was given.
        runs: One for each seed.
        is_timed: Whether the first run began with empty caches, so that its times can be reported.
    """

    case: Case
    runs: list[TrialResult]
    is_timed: bool

    @property
    def posteriors(self) -> Floats:
        """The posteriors of all the runs, with shape (seeds, states, goals)."""
        return np.array([run.posteriors for run in self.runs])

    def evaluate(self, score: Score, rows: RowSelector = range) -> Floats:
        """Return a score at each of the selected states, averaged over the seeds."""
        values: Floats = score(self.posteriors, self.case.goal).mean(axis=0)
        return values[list(rows(len(values)))]

    def mean(self, score: Score, rows: RowSelector = range) -> float:
        """Return a score averaged over the selected states and the seeds."""
        return float(self.evaluate(score, rows).mean())


Results: TypeAlias = dict[tuple[str, str], list[CaseResult]]
"""The results for each (group, method). A group is a set of cases, such as a domain's."""


class Scores(NamedTuple):
    """Top-1 and log loss, which are reported together because a method can rank well and be overconfident.

    Each attribute has a list for each group, with a value for each case. Means weigh the groups equally.

    Attributes:
        top_1: The mean Top-1 over a case's scored states.
        log_loss: The mean log loss over those states.
        uniform_log_loss: The log loss of a uniform posterior.
    """

    top_1: list[list[float]]
    log_loss: list[list[float]]
    uniform_log_loss: list[list[float]]

    @staticmethod
    def of(groups: Iterable[Sequence[CaseResult]], rows: RowSelector) -> Scores:
        """Score one method's results."""
        listed = list(groups)
        return Scores(
            [[each.mean(scores.top_1, rows) for each in group] for group in listed],
            [[each.mean(scores.log_loss, rows) for each in group] for group in listed],
            [[float(np.log(each.posteriors.shape[-1])) for each in group] for group in listed],
        )

    def means(self) -> list[SampleMean]:
        """Return the mean of each attribute, with its standard error."""
        return [SampleMean.average(map(SampleMean.of, groups)) for groups in self]


def by_method(results: Results) -> dict[str, list[list[CaseResult]]]:
    """Return each method's results, with a list for each group."""
    methods: dict[str, list[list[CaseResult]]] = {}
    for (_, name), group in results.items():
        methods.setdefault(name, []).append(group)
    return methods


def score_methods(results: Results, rows: RowSelector) -> dict[str, Scores]:
    """Score each method over all the groups."""
    return {name: Scores.of(groups, rows) for name, groups in by_method(results).items()}


def column_means(rows: Sequence[Sequence[float] | Floats]) -> list[SampleMean]:
    """Return the mean and standard error of each column of a table that has a row for each case."""
    return [SampleMean.of(column) for column in zip(*rows, strict=True)]


def reliability_bins(results: Sequence[CaseResult], first_row: int = 0) -> list[scores.Bin]:
    """Return the reliability diagram of results with one seed, pooled over their rows from `first_row` on."""
    confidences = np.concatenate([each.posteriors[0, first_row:].max(axis=-1) for each in results])
    hits = np.concatenate([each.evaluate(scores.top_1)[first_row:] for each in results])
    return scores.reliability(confidences, hits)
