"""The goal-recognition benchmark of Pereira and Meneguzzi, scored as Wilken et al. score it."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from sips_gym.experiments.benchmarks import datasets, metrics, plots, published
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.study import Measured, Study, Suite, estimates
from sips_gym.experiments.benchmarks.tables import Table

_TENTHS = (1, 3, 5, 7, 10)
SHARES = tuple(f"λ={tenths / 10:g}" for tenths in _TENTHS)
ALL, HELD_OUT = "all problems", "held out"


def recognition(study: Study) -> list[Table]:
    """Return Top-1 by the share of the plan that was seen, averaged in each domain and then over them."""
    groups = datasets.recognition_cases(study.folder(datasets.RECOGNITION))
    observers = study.observers("sips")
    results = study.measure("recognition", groups, observers, timed=True)
    title = "Goal recognition: Top-1 after a share λ of the plan"
    summary = Table("recognition", title, ["problems", "observer", *SHARES, "mean"], decimals=3, draw=_draw)
    for part, select in ((ALL, list), (HELD_OUT, _held_out)):
        for name in observers:
            chosen = [found for domain in groups if (found := select(results[domain, name]))]
            by_domain = [estimates([_scores(m) for m in found]) for found in chosen]
            if means := [Estimate.average(column) for column in zip(*by_domain, strict=True)]:
                summary.rows.append([part, name, *(mean.mean for mean in means[:-1]), means[-1]])
        for name, scores in published.RECOGNITION.items() if part == ALL else ():
            summary.rows.append([part, name + published.MARK, *scores, float(np.mean(scores))])

    columns = ["observer", "domain", "problems", "Top-1", "ms a step", "ms to start"]
    detail = Table(
        "recognition-domains", "Goal recognition by domain: the mean over λ, and CPU time", columns
    )
    for name in observers:
        for domain in groups:
            found = results[domain, name]
            runs = [m.runs[0] for m in found]
            step = sum(run.stepping for run in runs) / max(1, sum(len(run.posteriors) - 1 for run in runs))
            start_up = round(1000 * np.mean([run.start_up for run in runs]))
            score = Estimate.of(_scores(m)[-1] for m in found)
            detail.rows.append([name, domain, len(found), score, 1000 * step, start_up])
    return [summary, detail]


def _held_out(found: list[Measured]) -> list[Measured]:
    """Defaults may be tuned on every third problem of a domain, from the first."""
    return [measured for number, measured in enumerate(found) if number % 3]


def _scores(measured: Measured) -> list[float]:
    top_1 = measured.score(metrics.top_1)
    scores = top_1[[metrics.actions_seen(len(top_1) - 1, tenths) for tenths in _TENTHS]]
    return [*scores, scores.mean()]


def _draw(table: Table) -> Figure:
    figure, (axes,) = plots.panels(["Goal-recognition benchmark"], across=1, size=(5.6, 3.4))
    rows = plots.grouped(table.rows)[ALL]
    looks, shares = plots.looks(row[1] for row in rows), [float(name[2:]) for name in SHARES]
    for row in rows:
        plots.line(axes, shares, row[2:-1], looks[row[1]])
    axes.set(xlabel="share of the plan seen", ylabel="Top-1", ylim=(0, 1.03), xticks=shares)
    axes.legend(loc="lower right")
    return figure


SUITE = Suite(recognition, datasets.RECOGNITION)
