"""The goal-recognition benchmark of Pereira and Meneguzzi, scored as Wilken et al. score it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from sips_gym.experiments.benchmarks import datasets, metrics, plots, published
from sips_gym.experiments.benchmarks.scores import Scores, comparison
from sips_gym.experiments.benchmarks.study import Measured, Results, Study, Suite
from sips_gym.experiments.benchmarks.tables import Cell, Table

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
    held_out = {key: chosen for key, found in results.items() if (chosen := _held_out(found))}
    is_published = (len(groups), sum(map(len, groups.values()))) == published.RECOGNITION_SIZE
    theirs: list[Sequence[Cell]] = [
        [ALL, name + published.MARK, *scores, float(np.mean(scores)), None]
        for name, scores in published.RECOGNITION.items()
        if is_published
    ]
    summary = Table(
        "recognition",
        "Goal recognition, by the share of the plan that was seen",
        ["problems", "observer", *SHARES, "mean", "log loss"],
        [*_rows(ALL, results), *theirs, *_rows(HELD_OUT, held_out)],
        decimals=3,
        draw=_draw,
        summary=comparison("On {count} goal-recognition problems", Scores.by_method(results, _rows_scored)),
        words=_WORDS,
    )
    columns = ["observer", "domain", "problems", "Top-1", "ms a step", "ms to start", "log loss"]
    detail = Table("recognition-domains", "Goal recognition by domain, with CPU time", columns)
    for name in study.observers("sips"):
        detail.rows += [[name, domain, *_domain_cells(results[domain, name])] for domain in groups]
    return [summary, detail]


def _rows(part: str, results: Results) -> Iterator[Sequence[Cell]]:
    for name, scores in Scores.by_method(results, _rows_scored).items():
        domains = [found for key, found in results.items() if key[1] == name]
        by_share = [np.mean([m.at(_rows_scored, metrics.top_1) for m in found], axis=0) for found in domains]
        yield [part, name, *np.mean(by_share, axis=0).tolist(), *scores.estimates()[:2]]


def _domain_cells(found: list[Measured]) -> list[Cell]:
    runs = [m.runs[0] for m in found if m.is_timed]
    step = sum(run.stepping for run in runs) / max(1, sum(len(run.posteriors) - 1 for run in runs))
    start_up = round(1000 * np.mean([run.start_up for run in runs]))
    top_1, log_loss, _ = Scores.of([found], _rows_scored).estimates()
    return [len(found), top_1, 1000 * step, start_up, log_loss]


def _rows_scored(states: int) -> list[int]:
    return [metrics.actions_seen(states - 1, tenths) for tenths in _TENTHS]


def _held_out(found: list[Measured]) -> list[Measured]:
    """Defaults may be tuned on every third problem of a domain, from the first."""
    return [measured for number, measured in enumerate(found) if number % 3]


def _draw(table: Table) -> Figure:
    figure, (axes,) = plots.panels(["Goal-recognition benchmark"], across=1, size=(5.6, 3.4))
    rows = plots.grouped(table.rows)[ALL]
    looks, shares = plots.looks(row[1] for row in rows), [tenths / 10 for tenths in _TENTHS]
    for row in rows:
        plots.line(axes, shares, row[2:-2], looks[row[1]])
    axes.set(
        xlabel="share of the plan seen",
        ylabel="how often the true goal comes first",
        ylim=(0, 1.03),
        xticks=shares,
    )
    axes.legend(loc="lower right")
    return figure


SUITE = Suite(recognition, datasets.RECOGNITION)
