"""A method's results on cases whose true goal is known, and their scores."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sips_gym import scores
from sips_gym.experiments.cases import Case
from sips_gym.experiments.trials import TrialResult
from sips_gym.planning.arrays import Floats
from sips_gym.scores import Sample, SampleMean, Score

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

    @property
    def candidates(self) -> int:
        """The number of candidate goals."""
        return int(self.runs[0].posteriors.shape[1])

    def evaluate(self, score: Score, rows: RowSelector = range) -> Floats:
        """Return a score at each of the selected states, averaged over the seeds."""
        values: Floats = score(self.posteriors, self.case.goal).mean(axis=0)
        return values[list(rows(len(values)))]

    def mean(self, score: Score, rows: RowSelector = range) -> float:
        """Return a score averaged over the selected states and the seeds."""
        return float(self.evaluate(score, rows).mean())


Results: TypeAlias = dict[tuple[str, str], list[CaseResult]]
"""The results for each (group, method). A group is a set of cases, such as a domain's."""


def sample(groups: Iterable[Sequence[CaseResult]], measure: Callable[[CaseResult], float]) -> Sample:
    """Return a measure of each result, in groups that weigh the same. Copies do not narrow its intervals."""
    return Sample([(result.case.identity, measure(result)) for result in group] for group in groups)


def score_sample(groups: Iterable[Sequence[CaseResult]], score: Score, rows: RowSelector = range) -> Sample:
    """Return the `sample` of a score's mean over each case's selected states."""
    return sample(groups, lambda result: result.mean(score, rows))


class Scores(NamedTuple):
    """Top-1 and log loss, which are reported together because a method can rank well and be overconfident.

    Attributes:
        top_1: The mean Top-1 over each case's scored states.
        log_loss: The mean log loss over those states.
        uniform_log_loss: The log loss of a uniform posterior.
    """

    top_1: Sample
    log_loss: Sample
    uniform_log_loss: Sample

    @staticmethod
    def of(groups: Iterable[Sequence[CaseResult]], rows: RowSelector) -> Scores:
        """Score one method's results."""
        listed = list(groups)
        return Scores(
            score_sample(listed, scores.top_1, rows),
            score_sample(listed, scores.log_loss, rows),
            sample(listed, lambda result: math.log(result.candidates)),
        )

    def means(self) -> list[SampleMean]:
        """Return the mean of each attribute, with its standard error."""
        return [each.mean for each in self]


def by_method(results: Results) -> dict[str, list[list[CaseResult]]]:
    """Return each method's results, with a list for each group."""
    methods: dict[str, list[list[CaseResult]]] = {}
    for (_, name), group in results.items():
        methods.setdefault(name, []).append(group)
    return methods


def score_methods(results: Results, rows: RowSelector) -> dict[str, Scores]:
    """Score each method over all the groups."""
    return {name: Scores.of(groups, rows) for name, groups in by_method(results).items()}


def column_means(
    groups: Iterable[Sequence[CaseResult]], measure: Callable[[CaseResult], Sequence[float] | Floats]
) -> list[SampleMean]:
    """Return the mean and standard error of each of several figures, which `measure` gives for a result."""
    rows = [[(result.case.identity, measure(result)) for result in group] for group in groups]
    return [
        Sample([(identity, row[column]) for identity, row in group] for group in rows).mean
        for column in range(len(rows[0][0][1]))
    ]


def reliability_bins(results: Sequence[CaseResult], first_row: int = 0) -> list[scores.Bin]:
    """Return the reliability diagram of results with one seed, pooled over their rows from `first_row` on."""
    confidences = np.concatenate([each.posteriors[0, first_row:].max(axis=-1) for each in results])
    hits = np.concatenate([each.evaluate(scores.top_1)[first_row:] for each in results])
    return scores.reliability(confidences, hits)
