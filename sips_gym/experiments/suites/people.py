"""How closely an observer's posteriors follow people's ratings of the goals."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from sips_gym import scores
from sips_gym.experiments import datasets, plots, published
from sips_gym.experiments.study import Study, Suite
from sips_gym.experiments.tables import Table, grouped


def people(study: Study) -> list[Table]:
    """Return Pearson's r over all the ratings of a domain: the mean of each seed's own r."""
    rated = datasets.rated_cases(study.folder(datasets.RATINGS))
    groups = {domain: [each.case for each in found] for domain, found in rated.items()}
    observers = study.observers("sips-human", "sips", "sips-paper", "birl", "prp")
    results = study.measure("people", groups, observers, seeds=study.seeds)
    summary = Table(
        "people",
        "Correlation with people's ratings",
        ["domain", "observer", "r"],
        decimals=3,
        words={"r": "Pearson's r"},
    )
    columns = ["domain", "observer", "people's rating", "posterior"]
    points = Table(
        "people-ratings", "People's ratings and the posterior", columns, is_detail=True, draw=_draw
    )
    for domain, found in rated.items():
        ratings = np.concatenate([each.ratings.ravel() for each in found])
        for name in observers:
            pairs = zip(found, results[domain, name], strict=True)
            by_seed = np.hstack(
                [m.posteriors[:, each.actions_seen].reshape(len(m.runs), -1) for each, m in pairs]
            )
            known = [r for ours in by_seed if (r := scores.correlation(ours, ratings)) is not None]
            summary.rows.append([domain, name, float(np.mean(known)) if known else None])
            points.rows += [[domain, name, *pair] for pair in np.column_stack([ratings, by_seed[0]]).tolist()]
        if domain in published.PEOPLE:
            summary.rows.append([domain, "Plinf.jl" + published.SUFFIX, published.PEOPLE[domain]])
    name = next(iter(observers))
    found_r = [
        f"{r:.2f} ({domain})" for domain, label, r in summary.rows if label == name and isinstance(r, float)
    ]
    summary.summary = f"Correlation of {name} with people's ratings: {', '.join(found_r) or 'none'}."
    return [summary, points]


def _draw(table: Table) -> Figure:
    scatters = grouped(table.rows, lambda row: f"{row[1]}\n{row[0]}")
    styles = plots.styles(row[1] for row in table.rows)
    figure, panels = plots.panels(scatters, across=len(styles), size=(2.2, 2.4))
    for axes, rows in panels:
        x, y = (plots.means_and_errors(row[column] for row in rows)[0] for column in (2, 3))
        axes.scatter(x, y, s=10, color=styles[rows[0][1]]["color"], alpha=0.6, linewidths=0)
        plots.diagonal(axes, *table.columns[2:])
        axes.label_outer()
    return figure


SUITE = Suite(people, datasets.RATINGS, uses=lambda _: {"observers", "seeds"})
