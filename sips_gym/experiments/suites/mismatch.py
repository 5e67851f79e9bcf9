"""The grids of the paper's supplement: the particle filter, when it assumes the wrong settings."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from sips_gym import scores
from sips_gym.envs.rendering import palette
from sips_gym.experiments import datasets, plots, published
from sips_gym.experiments.generated import generated_cases, problems, recording_jobs
from sips_gym.experiments.results import CaseResult, score_sample
from sips_gym.experiments.study import Study, Suite
from sips_gym.experiments.suites.robustness import MATCHED, MEANINGS, WORDS, at_q3, third_quartile, variants
from sips_gym.experiments.summaries import format_rate
from sips_gym.experiments.tables import Table, TableCell, grouped
from sips_gym.inference.particles.filter import ParticleSIPS


def mismatch(study: Study) -> list[Table]:
    """Return the particle filter's scores for each true and each assumed value of a parameter."""
    is_compared = datasets.PAPER in study.data
    title = "The particle filter three quarters of the way along, by the agent's setting and the one assumed"
    paper_columns = ["tie as a hit", "published"] if is_compared else []
    table = Table(
        "mismatch",
        title,
        ["domain", "true", "assumed", "Top-1", *paper_columns, "log loss"],
        draw=_draw,
        words=WORDS,
    )
    by_agreement: dict[bool, list[CaseResult]] = {True: [], False: []}
    for domain in MATCHED:
        recipes = problems(study, domain)
        for symbol, agents in variants(domain).items():
            jobs = {name: recording_jobs(study, recipes, agent) for name, agent in agents.items()}
            observers = {name: ParticleSIPS(agent=agent) for name, agent in agents.items()}
            results = study.measure(f"mismatch, {domain}, {symbol}", generated_cases(study, jobs), observers)
            theirs = [score for row in published.GRIDS[domain][symbol] for score in row]
            for (key, found), quoted in zip(results.items(), theirs, strict=True):
                extra: list[TableCell] = [at_q3(found, scores.top_1_or_tied), quoted] if is_compared else []
                table.rows.append(
                    [domain, *key, at_q3(found, scores.top_1), *extra, at_q3(found, scores.log_loss)]
                )
                by_agreement[key[0] == key[1]] += found
    same, other = (
        format_rate(score_sample([found], scores.top_1, third_quartile)) for found in by_agreement.values()
    )
    table.summary = (
        f"The paper's filter is right {same} if it knows the agent's settings, and {other} if not."
    )
    return [table]


def _draw(table: Table) -> Figure:
    grids = grouped(table.rows, lambda row: f"{row[0]}\n{MEANINGS[str(row[1]).partition('=')[0]]}")
    figure, panels = plots.panels(grids, across=4, size=(2.7, 2.7), share=False)
    is_compared = "published" in table.columns  # and then ours are scored as the paper's are
    colours = LinearSegmentedColormap.from_list("scores", [palette.WHITE, palette.BLUE])
    for axes, rows in panels:
        values = [str(row[2]).partition("=")[2] for row in rows[: math.isqrt(len(rows))]]
        top_1 = plots.means_and_errors(row[-3 if is_compared else -2] for row in rows)[0].reshape(
            len(values), -1
        )
        axes.imshow(top_1, cmap=colours, vmin=0.2, vmax=1, aspect="auto")
        for (y, x), score, row in zip(np.ndindex(top_1.shape), top_1.flat, rows, strict=True):
            text = f"{score:.2f}" + (f"\n({row[-2]:.2f})" if is_compared else "")
            axes.text(
                x, y, text, ha="center", va="center", color=palette.WHITE if score > 0.7 else palette.INK
            )
        axes.set_xticks(range(len(values)), values)
        axes.set_yticks(range(len(values)), values, rotation=90, va="center")
        axes.set(xlabel="what the observer assumes", ylabel="what the agent has")
        axes.grid(visible=False)
    figure.suptitle(
        "How often the paper's filter ranks the true goal first, three quarters of the way along"
        + ("\nA tie counts as a hit, and the paper's figure is in brackets" if is_compared else "")
    )
    return figure


SUITE = Suite(mismatch, uses=lambda _: {"episodes", datasets.PAPER})
