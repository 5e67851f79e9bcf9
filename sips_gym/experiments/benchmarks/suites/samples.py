"""Goal recognition from a sample of a finished plan, on any folder laid out as DOMAIN/LEVEL/*.tar.bz2."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sips_gym.experiments.benchmarks import datasets, intervals, metrics, published
from sips_gym.experiments.benchmarks.cases import PlanCase
from sips_gym.experiments.benchmarks.folders import DataSet
from sips_gym.experiments.benchmarks.study import Measured, Study, Suite
from sips_gym.experiments.benchmarks.tables import Cell, Table
from sips_gym.inference.sample.posterior import infer_goal_from_sample
from sips_gym.planning.world import Floats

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

Cells = dict[tuple[str, str], list[Measured]]
"""By domain and level."""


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
        cells = _measure(study, folder)
        domains = sorted({domain for domain, _ in cells})
        levels = sorted({level for _, level in cells}, key=lambda level: (len(level), level))
        parts = {level: [found for key, found in cells.items() if key[1] == level] for level in levels}
        parts["all"] = list(cells.values())
        # Defaults may be tuned on every other domain, from the first.
        parts["held-out domains"] = [found for key, found in cells.items() if key[0] in domains[1::2]]
        by_level.rows += [[folder.name, name, *_summarise(part)] for name, part in parts.items() if part]
        by_level.rows += _published(folder.name, len(domains), sum(map(len, cells.values())))
        for domain in domains:
            part = [found for key, found in cells.items() if key[0] == domain]
            by_domain.rows.append([folder.name, domain, *_summarise(part)])
        hits = [[m.score(metrics.top_1)[0] for m in found] for found in cells.values()]
        sentences.append(f"{intervals.share(*hits)} of {folder.name}")
    by_level.summary = f"From a sample of the plan, the true goal is first in {', '.join(sentences)}."
    return [by_level, by_domain]


def _measure(study: Study, folder: Path) -> Cells:
    groups: dict[str, list[PlanCase]] = {}
    with datasets.known_faults():
        for path in sorted(folder.glob(_ARCHIVES)):
            if not path.name.startswith("."):
                groups.setdefault(path.parent.relative_to(folder).as_posix(), []).append(
                    datasets.archive_case(path)
                )
    results = study.apply(f"samples: {folder.name}", groups, {_METHOD: _recognise}, timed=True)
    return {(Path(group).parent.name, Path(group).name): results[group, _METHOD] for group in groups}


def _recognise(case: PlanCase) -> Floats:
    return infer_goal_from_sample(case.domain, case.problem, case.goals, case.actions)


def _summarise(part: list[list[Measured]]) -> list[Cell]:
    means = np.mean([np.mean([_scores(measured) for measured in found], axis=0) for found in part], axis=0)
    pooled = [measured for found in part for measured in found]
    confidences = np.array([measured.posteriors.max() for measured in pooled])
    hits = np.array([measured.score(metrics.top_1)[0] for measured in pooled])
    return [len(pooled), *means.tolist(), metrics.calibration_error(metrics.reliability(confidences, hits))]


def _scores(measured: Measured) -> list[float]:
    """In the literature, accuracy is how often a returned set holds the true goal, and spread is its size."""
    posterior, goal = measured.posteriors[0, 0], measured.case.goal
    best = np.array([metrics.top_1_or_tied(posterior, other) for other in range(len(posterior))])
    # The fewest goals that hold 90%, with any that tie with the last of them.
    credible = np.array([posterior[posterior > probability].sum() < _CREDIBLE for probability in posterior])
    top_1, log_loss = (measured.score(metric)[0] for metric in (metrics.top_1, metrics.log_loss))
    return [top_1, log_loss, best[goal], best.sum(), credible[goal], credible.sum(), measured.runs[0].seconds]


def _published(name: str, domains: int, problems: int) -> list[list[Cell]]:
    scores = zip((*_LP_LEVELS, "all"), _LP_TOP_1.get((domains, problems), ()), strict=False)
    return [
        [name, f"{level}, LP{published.MARK}", None, top_1, *[None] * len(_SCORES)] for level, top_1 in scores
    ]


SUITE = Suite(samples, SAMPLES)
