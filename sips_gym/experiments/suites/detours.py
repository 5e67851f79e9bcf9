"""The paper's handcrafted trajectories, with detours and failures."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sips_gym import scores
from sips_gym.experiments import datasets
from sips_gym.experiments.results import CaseResult, column_means, score_methods
from sips_gym.experiments.study import Study, Suite
from sips_gym.experiments.summaries import format_rate
from sips_gym.experiments.tables import Table
from sips_gym.planning.loading import load_world
from sips_gym.warning import warnings_withheld

_SCORES = (scores.probability, scores.top_1, scores.log_loss)
_WORDS = {
    "P all": "P(true goal)",
    "Top-1 all": "Top-1",
    "P failed": "P(true goal), failures",
    "Top-1 failed": "Top-1, failures",
    "log loss all": "log loss",
}


def detours(study: Study) -> list[Table]:
    """Return P(true goal) at the end of the handcrafted trajectories, and its rank in those that fail."""
    groups = datasets.paper_cases(study.folder(datasets.PAPER), ["handcrafted"])
    observers = study.observers("sips", "sips-human", "sips-paper", "birl", "prp")
    results = study.measure("detours", groups, observers, seeds=study.seeds)
    study.episode_scores.add(results, _last_row, "detours, ")
    with warnings_withheld():
        failed = {
            case.name
            for cases in groups.values()
            for case in cases
            if not load_world(case.domain, case.problem, case.goals).is_goal(case.states()[-1], case.goal)
        }
    summary = Table(
        "detours",
        f"Handcrafted trajectories, at the end: all, and the {len(failed)} that fail to reach their goal",
        ["domain", "observer", "P all", "Top-1 all", "P failed", "Top-1 failed", "log loss all"],
        words=_WORDS,
    )
    columns = ["trajectory", "observer", "P", "Top-1", "log loss"]
    each = Table("detours-each", "Each handcrafted trajectory", columns, is_detail=True)
    for (domain, name), found in results.items():
        ends = {result.case.name: _at_end(result) for result in found}
        failures = [end[:2] for case, end in ends.items() if case in failed]
        on_failures = np.mean(failures, axis=0).tolist() if failures else [None, None]
        probability, top_1, log_loss = column_means([found], _at_end)
        summary.rows.append([domain, name, probability, top_1, *on_failures, log_loss])
        each.rows += [[Path(case).stem, name, *end] for case, end in ends.items()]
    name, at_end = next(iter(score_methods(results, _last_row).items()))
    count = sum(map(len, groups.values()))
    summary.summary = f"At the end of {count} detours, {name} is right {format_rate(at_end.top_1)}."
    return [summary, each]


def _at_end(result: CaseResult) -> list[float]:
    return [result.mean(score, _last_row) for score in _SCORES]


def _last_row(states: int) -> list[int]:
    return [states - 1]


SUITE = Suite(detours, datasets.PAPER, uses=lambda _: {"observers", "seeds"})
