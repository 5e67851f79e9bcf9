"""The paper's Table 1a: accuracy along a trajectory, and what it costs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from sips_gym import scores
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.baselines import OptimalAgent
from sips_gym.experiments import datasets, plots, published
from sips_gym.experiments.generated import generated_cases, problems, recording_jobs
from sips_gym.experiments.results import CaseResult, Results, column_means, score_methods
from sips_gym.experiments.study import Arguments, Groups, Observers, Sources, Study, Suite
from sips_gym.experiments.summaries import comparison
from sips_gym.experiments.tables import Table, TableCell, by_group

MEAN = "mean"
_TIMED_PER_TASK = 2  # enough for a standard error, where a cold start can take seconds
_QUARTILES = {"Q1": "1/4", "Q2": "1/2", "Q3": "3/4"}
PROBABILITIES, _TOP_1 = ([f"{score} {quartile}" for quartile in _QUARTILES] for score in ("P", "Top-1"))
WORDS = {
    **{f"P {quartile}": f"P(true goal) at {share}" for quartile, share in _QUARTILES.items()},
    **{f"Top-1 {quartile}": f"Top-1 at {share}" for quartile, share in _QUARTILES.items()},
    "C0": "ms to start",
    "MC": "ms a step",
    "AC": "ms a state, with the start",
    "N": "states visited",
}

_OBSERVERS = ("sips", "sips-paper", "birl", "birl-unbiased", "birl-oracle", "prp")


def trajectory_set(study: Study) -> Groups:
    """Return the paper's trajectories and the user's files. With neither, make a set as the paper did."""
    if datasets.PAPER in study.data:
        cases = datasets.paper_cases(study.folder(datasets.PAPER))
        in_paper_order = {name: cases[name] for name in (*published.DOMAINS, *cases) if name in cases}
        return {**in_paper_order, **study.files}
    if study.files:
        return study.files
    third = max(1, study.episodes // 3)
    jobs = {}
    for domain in published.DOMAINS:
        recipes = problems(study, domain)
        jobs[domain] = recording_jobs(study, recipes, OptimalAgent(), third)
        jobs[domain] += recording_jobs(study, recipes, BoundedPlanner(), max(1, study.episodes - third))
    return generated_cases(study, jobs)


def measure_along(
    study: Study, what: str, groups: Groups, observers: Observers, least_seeds: int = 1
) -> Results:
    """Run observers as Table 1a does, and keep their scores. Suites that do so share their trials."""
    seeds = max(least_seeds, study.seeds)
    results = study.measure(what, groups, observers, seeds=seeds, timed=_TIMED_PER_TASK)
    study.episode_scores.add(results)
    return results


def accuracy(study: Study) -> list[Table]:
    """Return Table 1a in three parts. The paper's figures go beside ours only on its own trajectories."""
    results = measure_along(study, "accuracy", trajectory_set(study), study.observers(*_OBSERVERS))
    timed = {key: [result for result in found if result.is_timed] for key, found in results.items()}
    theirs = published.TABLE_1A if datasets.PAPER in study.data else {}
    by_observer = score_methods(results, scores.quartiles)
    tables = [
        Table(
            "accuracy",
            "Accuracy a quarter, half and three quarters of the way along",
            ["data", "observer", *PROBABILITIES, *_TOP_1, "log loss"],
            list(_rows(results, _accuracy, theirs, lambda row: [*row.probability, *[None] * 4])),
            draw=_draw,
            summary=comparison("Part of the way along {}", "trajectories", by_observer),
            words=WORDS,
        ),
        Table(
            "scores",
            "Log loss and Brier score over those three points, where less is better",
            ["data", "observer", "log loss", "Brier"],
            list(_rows(results, _proper_scores)),
        ),
        Table(
            "cost",
            "CPU time from empty caches, and states visited, on the first trajectories of each task",
            ["data", "observer", "C0", "MC", "AC", "N"],
            [row for row in _rows(timed, _cost, theirs, _published_cost) if row[0] != MEAN],
            decimals=None,
            words=WORDS,
        ),
    ]
    if compared := {key: found for key, found in results.items() if key[0] in theirs.get(key[1], ())}:
        rows = list(_rows(compared, _paper_top_1, theirs, lambda row: [*row.top_1, None]))
        title = "The paper's Top-1, in which a tie is a hit, so that a flat posterior scores 1"
        tables.append(
            Table("paper-top-1", title, ["data", "observer", *_TOP_1, "log loss"], rows, words=WORDS)
        )
    return tables


def _rows(
    results: Results,
    measure: Callable[[CaseResult], Sequence[float]],
    theirs: Mapping[str, Mapping[str, published.PaperRow]] | None = None,
    published_cells: Callable[[published.PaperRow], Sequence[float | None]] = lambda _: (),
) -> Iterator[Sequence[TableCell]]:
    """Yield a row for each group and observer, with the paper's beneath it, and then the means."""
    groups, names = (list(dict.fromkeys(part)) for part in zip(*results, strict=True))
    for group in [*groups, MEAN] if len(groups) > 1 else groups:
        members = [group] if group in groups else groups
        for name in names:
            yield [group, name, *column_means([results[member, name] for member in members], measure)]
            if all(member in (known := (theirs or {}).get(name, {})) for member in members):
                quoted = zip(*(published_cells(known[member]) for member in members), strict=True)
                means = [None if None in column else float(np.mean(column)) for column in quoted]
                yield [group, name + published.SUFFIX, *means]


def _accuracy(result: CaseResult) -> list[float]:
    return [
        *result.evaluate(scores.probability, scores.quartiles),
        *result.evaluate(scores.top_1, scores.quartiles),
        _log_loss(result),
    ]


def _paper_top_1(result: CaseResult) -> list[float]:
    return [*result.evaluate(scores.top_1_or_tied, scores.quartiles), _log_loss(result)]


def _proper_scores(result: CaseResult) -> list[float]:
    return [_log_loss(result), result.mean(scores.brier, scores.quartiles)]


def _log_loss(result: CaseResult) -> float:
    return result.mean(scores.log_loss, scores.quartiles)


def _cost(result: CaseResult) -> list[float]:
    run = result.runs[0]
    states = len(run.posteriors)
    seconds = run.start_up, run.stepping / max(1, states - 1), run.seconds / states
    return [*(1000 * each for each in seconds), run.states_visited]


def _published_cost(row: published.PaperRow) -> list[float]:
    return [*(1000 * seconds for seconds in row.cost[:3]), row.cost[3]]


def _draw(table: Table) -> Figure:
    figure, panels = plots.panels(by_group(table), across=5, size=(2.3, 2.8))
    styles = plots.styles(row[1] for row in table.rows)
    for axes, rows in panels:
        for row in rows:
            # The other published rows would crowd the panels.
            if not str(row[1]).endswith(published.SUFFIX) or row[1] == "sips-paper" + published.SUFFIX:
                plots.line(axes, list(_QUARTILES.values()), row[2:5], styles[row[1]])
        axes.set(ylim=(0, 1.03), xmargin=0.1, xlabel="share of the way along")
    figure.axes[0].set_ylabel("probability of the true goal")
    return plots.with_legend(figure)


def _uses(sources: Sources) -> Arguments:
    generates = datasets.PAPER not in sources.data and not sources.files
    return {"files", "observers", "seeds", datasets.PAPER, *(["episodes"] if generates else [])}


SUITE = Suite(accuracy, uses=_uses)
