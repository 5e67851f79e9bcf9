"""Agents that are not what the observer assumes: those of the user's files, and the paper's Table 1b."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sips_gym import scores
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.envs.rendering import palette
from sips_gym.experiments import by_agent, datasets, plots, published
from sips_gym.experiments.episode_scores import EpisodeScores, difference
from sips_gym.experiments.generated import generated_cases, problems, recording_jobs
from sips_gym.experiments.published import BLOCKS, DOORS
from sips_gym.experiments.results import CaseResult, score_sample
from sips_gym.experiments.study import Arguments, Observers, Sources, Study, Suite
from sips_gym.experiments.suites.accuracy import measure_along
from sips_gym.experiments.summaries import format_rate
from sips_gym.experiments.tables import Table, by_group
from sips_gym.experiments.training import trained_agents
from sips_gym.scores import SampleMean, Score

# The planner's field for each of the paper's symbols.
_FIELDS = {"r": "persistence", "q": "continuation", "γ": "search_noise", "h": "heuristic"}
_VALUES: dict[str, Sequence[Any]] = {"r": (1, 2, 4), "q": (0.8, 0.9, 0.95), "γ": (0.02, 0.1, 0.5)}
_HEURISTICS = {DOORS: ("manhattan", "maze"), BLOCKS: ("goal_count", "h_add")}
MATCHED = {DOORS: BoundedPlanner(heuristic="manhattan"), BLOCKS: BoundedPlanner(heuristic="h_add")}
MEANINGS = {
    "r": "persistence of the search",
    "q": "chance that a search goes on",
    "γ": "noise in the search",
    "h": "heuristic",
}
WORDS = {
    f"{symbol}={value}": f"{_FIELDS[symbol].replace('_', ' ')} {value}"
    for symbol, values in {**_VALUES, "h": [name for pair in _HEURISTICS.values() for name in pair]}.items()
    for value in values
} | {"matched": "the paper's planner", "Boltzmann α=50": "Boltzmann, nearly optimal"}
_PAPER_OBSERVER = "sips-paper"


def robustness(study: Study) -> list[Table]:
    """Return the observers' scores by the agent that they watch."""
    observers = study.observers("sips", _PAPER_OBSERVER, "birl", "prp")
    if not study.is_about_the_paper():
        return _on_files(study, observers, "robustness")
    return _table_1b(study, observers) + (
        _on_files(study, observers, "robustness-files") if study.files else []
    )


def _on_files(study: Study, observers: Observers, name: str) -> list[Table]:
    """Return the scores on each file, the paired differences, and the plot against the agents' settings."""
    scored = EpisodeScores()
    scored.add(measure_along(study, "robustness", study.files, observers))
    rows = scored.rows
    tables = [by_agent.overview(name, rows), by_agent.by_setting(f"{name}-settings", rows)]
    if len(observers) > 1:
        paired = by_agent.differences(f"{name}-differences", rows)
        first, *rivals = observers
        overall = [f"  {rival}: {difference(rows, first, rival, 'log_loss'):.2f}" for rival in rivals]
        heading = f"The log loss of {first} less each rival's, paired by episode:"
        paired.summary = "\n".join([heading, *overall])
        tables.append(paired)
    return tables


def _table_1b(study: Study, observers: Observers) -> list[Table]:
    """Return each observer's Top-1 and log loss three quarters of the way along, by the agent."""
    is_compared = datasets.PAPER in study.data and _PAPER_OBSERVER in observers
    table = Table(
        "robustness",
        "Three quarters of the way along, by the agent that made the data",
        ["domain", "agent", "reached", *observers, *(f"{name} log loss" for name in observers)],
        words=WORDS | {"reached": "reaches its goal"} | {name: f"{name} Top-1" for name in observers},
        draw=_draw,
    )
    compared = Table(
        "robustness-paper",
        "The paper's Table 1b, in which a tie is a hit",
        ["domain", "agent", _PAPER_OBSERVER, _PAPER_OBSERVER + published.SUFFIX, "log loss"],
        words=WORDS,
    )
    trained = trained_agents(study, {domain: problems(study, domain)[0] for domain in MATCHED})
    first_observer = next(iter(observers))
    of_first: dict[str, list[CaseResult]] = {}
    for domain, matched in MATCHED.items():
        varied = {
            name: agent
            for axis in variants(domain).values()
            for name, agent in axis.items()
            if agent != matched
        }
        others = {
            "Boltzmann α=50": BoltzmannAgent(rationality=published.our_rationality(50)),
            "optimal": OptimalAgent(),
        }
        recipes = problems(study, domain)
        agents: dict[str, Any] = {"matched": matched, **varied, **others}
        jobs = {name: recording_jobs(study, recipes, agent) for name, agent in agents.items()}
        if domain in trained:
            recipe, policy = trained[domain]
            jobs["trained PPO"] = recording_jobs(study, [recipe], policy)
        groups = generated_cases(study, jobs)
        results = study.measure(f"robustness, {domain}", groups, observers)
        study.episode_scores.add(results, third_quartile, f"{domain}, ")
        for agent, cases in groups.items():
            reached = sum(case.episode.outcome == "reached" for case in cases)
            cells = [
                at_q3(results[agent, name], score)
                for score in (scores.top_1, scores.log_loss)
                for name in observers
            ]
            table.rows.append([domain, agent, reached / len(cases), *cells])
            if is_compared and agent in published.TABLE_1B[domain]:
                found, theirs = results[agent, _PAPER_OBSERVER], published.TABLE_1B[domain][agent]
                ours = at_q3(found, scores.top_1_or_tied)
                compared.rows.append([domain, agent, ours, theirs, at_q3(found, scores.log_loss)])
        of_first |= {
            f"{table.words.get(agent, agent)}, {domain}": results[agent, first_observer] for agent in groups
        }
    table.summary = _summary(first_observer, of_first)
    return [table, compared] if is_compared else [table]


def variants(domain: str) -> dict[str, dict[str, BoundedPlanner]]:
    """Return, for each parameter, the agents that differ in it alone."""
    tried = {**_VALUES, "h": _HEURISTICS[domain]}
    return {
        symbol: {
            f"{symbol}={value}": dataclasses.replace(MATCHED[domain], **{_FIELDS[symbol]: value})
            for value in values
        }
        for symbol, values in tried.items()
    }


def third_quartile(states: int) -> list[int]:
    """Select the row three quarters of the way along a trajectory."""
    return scores.quartiles(states)[2:]


def at_q3(found: Sequence[CaseResult], score: Score) -> SampleMean:
    """Return the mean of a score three quarters of the way along the trajectories."""
    return score_sample([found], score, third_quartile).mean


def _summary(observer: str, results: Mapping[str, Sequence[CaseResult]]) -> str:
    hits = {agent: score_sample([found], scores.top_1, third_quartile) for agent, found in results.items()}
    overall = score_sample(results.values(), scores.top_1, third_quartile)
    worst = min(hits, key=lambda agent: hits[agent].mean.mean)
    return (
        f"Late in the episodes of {len(hits)} sorts of agent, {observer} is right "
        f"{format_rate(overall)}. At worst it is {format_rate(hits[worst])}: {worst}."
    )


def _draw(table: Table) -> Figure:
    styles = plots.styles(table.columns[3 : 3 + len(table.columns[3:]) // 2])
    figure, panels = plots.panels(by_group(table), across=2, size=(5.4, 4.8), share=False)
    for axes, rows in panels:
        for number, name in enumerate(styles):
            means, errors = plots.means_and_errors(row[3 + number] for row in rows)
            places = np.arange(len(rows)) + 0.7 * ((number + 0.5) / len(styles) - 0.5)
            axes.errorbar(means, places, xerr=errors, **{**styles[name], "linestyle": ""}, elinewidth=0.8)
        for stripe in range(0, len(rows), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color=palette.PAPER, zorder=0)
        axes.set_yticks(range(len(rows)), [WORDS.get(str(row[1]), str(row[1])) for row in rows])
        axes.set(
            xlim=(0, 1.03),
            ylim=(len(rows) - 0.5, -0.5),
            xlabel="how often the true goal comes first, 3/4 of the way along",
        )
        axes.grid(axis="y", visible=False)
    return plots.with_legend(figure)


def _uses(sources: Sources) -> Arguments:
    on_files = ["seeds"] if sources.files else []
    in_table_1b = ["episodes", "train_steps"] if sources.is_about_the_paper() else []
    return {"files", "observers", datasets.PAPER, *on_files, *in_table_1b}


SUITE = Suite(robustness, uses=_uses)
