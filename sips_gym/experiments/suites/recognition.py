"""The goal-recognition benchmark of Pereira and Meneguzzi, scored as Wilken et al. score it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from sips_gym import scores
from sips_gym.experiments import datasets, plots, published
from sips_gym.experiments.results import CaseResult, Results, Scores, by_method, score_methods
from sips_gym.experiments.study import Study, Suite
from sips_gym.experiments.summaries import comparison
from sips_gym.experiments.tables import Table, TableCell, by_group

_TENTHS = (1, 3, 5, 7, 10)
SHARES = tuple(f"λ={tenths / 10:g}" for tenths in _TENTHS)
ALL, HELD_OUT = "all problems", "held out"
_WORDS = {"mean": "mean Top-1"} | {
    share: f"Top-1 at {tenths}0%" for share, tenths in zip(SHARES, _TENTHS, strict=True)
}


def recognition(study: Study) -> list[Table]:
    """Return Top-1 by the share of the plan that was seen, averaged in each domain and then over them."""
    groups = datasets.recognition_cases(study.folder(datasets.RECOGNITION))
    results = study.measure("recognition", groups, study.observers("sips"), timed=1)
    study.episode_scores.add(results, _rows_scored, "recognition, ")
    held_out = {key: chosen for key, found in results.items() if (chosen := _held_out(found))}
    is_published = (len(groups), sum(map(len, groups.values()))) == published.RECOGNITION_SIZE
    theirs: list[Sequence[TableCell]] = [
        [ALL, name + published.SUFFIX, *top_1, float(np.mean(top_1)), None]
        for name, top_1 in published.RECOGNITION.items()
        if is_published
    ]
    summary = Table(
        "recognition",
        "Goal recognition, by the share of the plan that was seen",
        ["problems", "observer", *SHARES, "mean", "log loss"],
        [*_rows(ALL, results), *theirs, *_rows(HELD_OUT, held_out)],
        decimals=3,
        draw=_draw,
        summary=comparison("On {}", "goal-recognition problems", score_methods(results, _rows_scored)),
        words=_WORDS,
    )
    columns = ["observer", "domain", "problems", "Top-1", "ms a step", "ms to start", "log loss"]
    detail = Table("recognition-domains", "Goal recognition by domain, with CPU time", columns)
    for name in study.observers("sips"):
        detail.rows += [[name, domain, *_domain_cells(results[domain, name])] for domain in groups]
    return [summary, detail]


def _rows(part: str, results: Results) -> Iterator[Sequence[TableCell]]:
    for name, domains in by_method(results).items():
        by_share = [
            np.mean([m.evaluate(scores.top_1, _rows_scored) for m in found], axis=0) for found in domains
        ]
        yield [part, name, *np.mean(by_share, axis=0).tolist(), *Scores.of(domains, _rows_scored).means()[:2]]


def _domain_cells(found: list[CaseResult]) -> list[TableCell]:
    runs = [m.runs[0] for m in found if m.is_timed]
    step = sum(run.stepping for run in runs) / max(1, sum(len(run.posteriors) - 1 for run in runs))
    start_up = round(1000 * np.mean([run.start_up for run in runs]))
    top_1, log_loss, _ = Scores.of([found], _rows_scored).means()
    return [len(found), top_1, 1000 * step, start_up, log_loss]


def _rows_scored(states: int) -> list[int]:
    """Return the number of actions seen at each share of a plan.

    Shares are whole tenths because in floating point 0.7 * 90 is just under 63.

    >>> _rows_scored(11), _rows_scored(91)
    ([2, 4, 6, 8, 10], [10, 28, 46, 64, 90])
    """
    actions = states - 1
    return [min(actions, tenths * actions // 10 + 1) for tenths in _TENTHS]


def _held_out(found: list[CaseResult]) -> list[CaseResult]:
    """Drop every third problem of a domain, from the first, since the defaults were tuned on those."""
    return [result for number, result in enumerate(found) if number % 3]


def _draw(table: Table) -> Figure:
    overall = {"Goal-recognition benchmark": by_group(table)[ALL]}
    figure, [(axes, rows)] = plots.panels(overall, across=1, size=(5.6, 3.4))
    styles, shares = plots.styles(row[1] for row in rows), [tenths / 10 for tenths in _TENTHS]
    for row in rows:
        plots.line(axes, shares, row[2:-2], styles[row[1]])
    axes.set(
        xlabel="share of the plan seen",
        ylabel="how often the true goal comes first",
        ylim=(0, 1.03),
        xticks=shares,
    )
    axes.legend(loc="lower right")
    return figure


SUITE = Suite(recognition, datasets.RECOGNITION, uses=lambda _: {"observers"})
