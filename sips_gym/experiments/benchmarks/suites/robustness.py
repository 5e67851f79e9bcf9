"""The paper's Table 1b: agents that are not what the observer assumes."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.envs.rendering import palette
from sips_gym.experiments.benchmarks import datasets, intervals, metrics, plots, published
from sips_gym.experiments.benchmarks.cases import EpisodeCase
from sips_gym.experiments.benchmarks.generated import Batch, generated_cases, problems
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.published import BLOCKS, DOORS
from sips_gym.experiments.benchmarks.study import Measured, Metric, Study, Suite
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.experiments.benchmarks.training import trained_agents

_FIELDS = {
    "r": "persistence",
    "q": "continuation",
    "γ": "search_noise",
    "h": "heuristic",
}  # by the paper's symbol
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
    """Return each observer's Top-1 and log loss three quarters of the way along, by the agent."""
    observers = study.observers("sips", _PAPER_OBSERVER, "birl", "prp")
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
        ["domain", "agent", _PAPER_OBSERVER, _PAPER_OBSERVER + published.MARK, "log loss"],
        words=WORDS,
    )
    trained = trained_agents(study, {domain: problems(study, domain)[0] for domain in MATCHED})
    leader = next(iter(observers))
    first: dict[str, list[Measured]] = {}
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
        batches = {name: [Batch(recipes, agent, study.episodes)] for name, agent in agents.items()}
        if domain in trained:
            recipe, policy = trained[domain]
            batches["trained PPO"] = [Batch([recipe], policy, study.episodes)]
        groups = generated_cases(study, batches)
        results = study.measure(f"robustness, {domain}", groups, observers)
        for agent, cases in groups.items():
            reached = sum(isinstance(c, EpisodeCase) and c.episode.outcome == "reached" for c in cases)
            scores = [
                at_q3(results[agent, name], metric)
                for metric in (metrics.top_1, metrics.log_loss)
                for name in observers
            ]
            table.rows.append([domain, agent, reached / len(cases), *scores])
            if is_compared and agent in published.TABLE_1B[domain]:
                found, theirs = results[agent, _PAPER_OBSERVER], published.TABLE_1B[domain][agent]
                ours = at_q3(found, metrics.top_1_or_tied)
                compared.rows.append([domain, agent, ours, theirs, at_q3(found, metrics.log_loss)])
        first |= {f"{table.words.get(agent, agent)}, {domain}": results[agent, leader] for agent in groups}
    table.summary = _summary(leader, first)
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


def at_q3(found: Sequence[Measured], metric: Metric) -> Estimate:
    """Summarise a metric three quarters of the way along the trajectories."""
    return Estimate.of(measured.at_quartiles(metric)[2] for measured in found)


def _summary(observer: str, by_agent: Mapping[str, Sequence[Measured]]) -> str:
    hits = {agent: [m.at_quartiles(metrics.top_1)[2] for m in found] for agent, found in by_agent.items()}
    worst = min(hits, key=lambda agent: np.mean(hits[agent]))
    return (
        f"Late in the episodes of {len(hits)} sorts of agent, {observer} is right "
        f"{intervals.share(*hits.values())}. At worst it is {intervals.share(hits[worst])}: {worst}."
    )


def _draw(table: Table) -> Figure:
    groups, looks = plots.grouped(table.rows), plots.looks(table.columns[3 : 3 + len(table.columns[3:]) // 2])
    figure, panels = plots.panels(list(groups), across=2, size=(5.4, 4.8), share=False)
    for axes, rows in zip(panels, groups.values(), strict=True):
        for number, name in enumerate(looks):
            means, errors = plots.figures(row[3 + number] for row in rows)
            places = np.arange(len(rows)) + 0.7 * ((number + 0.5) / len(looks) - 0.5)
            axes.errorbar(means, places, xerr=errors, **{**looks[name], "linestyle": ""}, elinewidth=0.8)
        for stripe in range(0, len(rows), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color=palette.PAPER, zorder=0)
        axes.set_yticks(range(len(rows)), [WORDS.get(str(row[1]), str(row[1])) for row in rows])
        axes.set(
            xlim=(0, 1.03),
            ylim=(len(rows) - 0.5, -0.5),
            xlabel="how often the true goal comes first, 3/4 of the way along",
        )
        axes.grid(axis="y", visible=False)
    return plots.with_legend(figure, panels[0])


SUITE = Suite(robustness)
