"""Goal recognition from a sample of a finished plan, on any folder laid out as DOMAIN/LEVEL/*.tar.bz2."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from sips_gym import scores
from sips_gym.experiments import datasets, published
from sips_gym.experiments.cases import PlanCase
from sips_gym.experiments.folders import DataSet
from sips_gym.experiments.results import CaseResult, Scores, reliability_bins
from sips_gym.experiments.study import Study, Suite
from sips_gym.experiments.summaries import format_rate
from sips_gym.experiments.tables import Table, TableCell
from sips_gym.inference.sample.posterior import infer_goal_from_sample
from sips_gym.planning.arrays import Floats

_ARCHIVES = "*/*/*.tar.bz2"
_METHOD = "sample"
_CREDIBLE = 0.9
_SCORES = ("Top-1", "log loss", "accuracy", "spread", "accuracy of 90% set", "spread of 90% set", "seconds")

_LP_LEVELS = ("10", "30", "50", "70", "100")
_LP_TOP_1 = {
    (12, 1924): (0.38, 0.70, 0.83, 0.92, 0.96, 0.756),
    (12, 2220): (0.40, 0.62, 0.77, 0.88, 0.92, 0.716),
}
"""The LP recogniser of Santos et al. at each level and in all, by the domains and problems of the set."""


def _has_samples(folder: Path) -> bool:
    levels = {path.parent.name for path in folder.glob(_ARCHIVES)}
    return any(level.isdecimal() and int(level) < 100 for level in levels)


SAMPLES = DataSet("missing-observations", (_ARCHIVES,), _has_samples)


def samples(study: Study) -> list[Table]:
    """Return scores by level and by domain, averaged within each domain and level and then over those."""
    columns = ["problems", *_SCORES, "calibration error"]
    by_level = Table("samples", "Goals from a sample of a plan", ["set", "level", *columns], decimals=3)
    by_domain = Table(
        "samples-domains", "Goals from a sample, by domain", ["set", "domain", *columns], decimals=3
    )
    sentences = []
    for folder in study.data[SAMPLES]:
        results = _measure(study, folder)
        domains = sorted({domain for domain, _ in results})
        levels = sorted({level for _, level in results}, key=lambda level: (len(level), level))
        parts = {level: [found for key, found in results.items() if key[1] == level] for level in levels}
        parts["all"] = list(results.values())
        # The defaults were tuned on every other domain, from the first.
        parts["held-out domains"] = [found for key, found in results.items() if key[0] in domains[1::2]]
        by_level.rows += [[folder.name, name, *_summarise(part)] for name, part in parts.items() if part]
        by_level.rows += _published(folder.name, len(domains), sum(map(len, results.values())))
        for domain in domains:
            part = [found for key, found in results.items() if key[0] == domain]
            by_domain.rows.append([folder.name, domain, *_summarise(part)])
        hits = Scores.of(results.values(), range).top_1
        sentences.append(f"{format_rate(hits)} of {folder.name}")
    by_level.summary = f"From a sample of the plan, the true goal is first in {', '.join(sentences)}."
    return [by_level, by_domain]


def _measure(study: Study, folder: Path) -> dict[tuple[str, str], list[CaseResult]]:
    """Return the results by (domain, level), where a level is the percentage of the plan that is seen."""
    by_folder = datasets.archive_cases(folder, _ARCHIVES)
    groups = {str(place): cases for place, cases in by_folder.items()}
    by_group = study.measure(f"samples: {folder.name}", groups, {_METHOD: _recognise}, timed=math.inf)
    study.episode_scores.add(by_group, range)
    return {(place.parent.name, place.name): by_group[str(place), _METHOD] for place in by_folder}


def _recognise(case: PlanCase) -> Floats:
    return infer_goal_from_sample(case.domain, case.problem, case.goals, case.actions)


def _summarise(part: list[list[CaseResult]]) -> list[TableCell]:
    means = np.mean([np.mean([_case_scores(result) for result in found], axis=0) for found in part], axis=0)
    pooled = [result for found in part for result in found]
    return [len(pooled), *means.tolist(), scores.calibration_error(reliability_bins(pooled))]


def _case_scores(result: CaseResult) -> list[float]:
    """Return `_SCORES` for one case. Accuracy is whether a set has the true goal, and spread is its size."""
    posterior, goal = result.posteriors[0, 0], result.case.goal
    best = scores.is_likeliest(posterior)
    # The credible set: the fewest goals that hold 90% of the probability, and any that tie with the last.
    credible = np.array([posterior[posterior > probability].sum() < _CREDIBLE for probability in posterior])
    top_1, log_loss = result.mean(scores.top_1), result.mean(scores.log_loss)
    return [top_1, log_loss, best[goal], best.sum(), credible[goal], credible.sum(), result.runs[0].seconds]


def _published(name: str, domains: int, problems: int) -> list[list[TableCell]]:
    by_level = zip((*_LP_LEVELS, "all"), _LP_TOP_1.get((domains, problems), ()), strict=False)
    return [
        [name, f"{level}, LP{published.SUFFIX}", None, top_1, *[None] * len(_SCORES)]
        for level, top_1 in by_level
    ]


SUITE = Suite(samples, SAMPLES)
