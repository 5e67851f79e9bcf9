"""Whether an observer is right as often as it says that it is."""

from __future__ import annotations

import dataclasses

from matplotlib.figure import Figure

from sips_gym import scores
from sips_gym.agents.populations import DEFAULT_POPULATION
from sips_gym.experiments import datasets, plots
from sips_gym.experiments.generated import generated_cases, problems, recording_jobs
from sips_gym.experiments.published import DOMAINS
from sips_gym.experiments.results import reliability_bins
from sips_gym.experiments.study import Arguments, Groups, Sources, Study, Suite
from sips_gym.experiments.tables import Table, by_group, grouped

ALL = "all"
_EPISODE_FACTOR = 3  # Sampling noise alone gives a large calibration error on few episodes.
# An episode is labelled with the goal that its agent was given, so the agent must keep it.
_AGENTS = dataclasses.replace(DEFAULT_POPULATION, goal_switch=0.0)


def calibration(study: Study) -> list[Table]:
    """Return the calibration of the likeliest goal at every step, on files or on generated episodes."""
    groups = {**(_generated(study) if study.is_about_the_paper() else {}), **study.files}
    observers = study.observers("sips", "sips-paper")
    results = study.measure("calibration", groups, observers)
    results |= {(ALL, name): [m for group in groups for m in results[group, name]] for name in observers}
    title = "Expected calibration error" + (
        "" if study.files else ", on agents of the kinds that sips assumes"
    )
    summary = Table("calibration", title, ["domain", "observer", "episodes", "error"], decimals=3)
    columns = ["domain", "observer", "steps", "confidence", "accuracy"]
    detail = Table(
        "calibration-bins", "Calibration of the likeliest goal", columns, is_detail=True, draw=_draw
    )
    errors = {}
    for key, found in results.items():
        bins = reliability_bins(found, first_row=1)  # Row 0 is the prior.
        errors[key] = scores.calibration_error(bins)
        summary.rows.append([*key, len(found), errors[key]])
        detail.rows += [[*key, *each] for each in bins]
    name = next(iter(observers))
    worst = max(groups, key=lambda group: errors[group, name])
    distinct = len({case.identity for case in groups[worst]})
    summary.summary = (
        f"The confidence of {name} is off by {errors[ALL, name]:.2f}, and by {errors[worst, name]:.2f} "
        f"on {worst}. On its {distinct} distinct episodes, some of that is chance."
    )
    return [summary, detail]


def _generated(study: Study) -> Groups:
    episodes = _EPISODE_FACTOR * study.episodes
    jobs = {domain: recording_jobs(study, problems(study, domain), _AGENTS, episodes) for domain in DOMAINS}
    return generated_cases(study, jobs)


def _draw(table: Table) -> Figure:
    overall = {table.title: by_group(table)[ALL]}
    figure, [(axes, rows)] = plots.panels(overall, across=1, size=(3.8, 3.6))
    styles = plots.styles(row[1] for row in rows)
    for name, bins in grouped(rows, lambda row: str(row[1])).items():
        plots.line(axes, [row[3] for row in bins], [row[4] for row in bins], styles[name])
    plots.diagonal(axes, "probability given to the likeliest goal", "share of steps at which it is right")
    axes.legend(loc="upper left")
    return figure


def _uses(sources: Sources) -> Arguments:
    return {"files", "observers", datasets.PAPER, *(["episodes"] if sources.is_about_the_paper() else [])}


SUITE = Suite(calibration, uses=_uses)
