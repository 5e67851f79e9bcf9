"""The paper's Table 1b: agents that are not what the observer assumes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sips_gym.agents.model import BoundedPlanner
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.envs.rendering import palette
from sips_gym.experiments.benchmarks import datasets, metrics, plots, published
from sips_gym.experiments.benchmarks.cases import EpisodeCase
from sips_gym.experiments.benchmarks.generated import Batch, generated_cases, problems
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.published import BLOCKS, DOORS
from sips_gym.experiments.benchmarks.study import Measured, Metric, Study, Suite
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.experiments.benchmarks.training import trained_agents

# The paper's symbol: the field of `BoundedPlanner`, and the values that the paper tries.
_PARAMETERS: dict[str, tuple[str, Sequence[Any]]] = {
    "r": ("persistence", (1, 2, 4)),
    "q": ("continuation", (0.8, 0.9, 0.95)),
    "γ": ("search_noise", (0.02, 0.1, 0.5)),
}
_HEURISTICS = {DOORS: ("manhattan", "maze"), BLOCKS: ("goal_count", "h_add")}
MATCHED = {DOORS: BoundedPlanner(heuristic="manhattan"), BLOCKS: BoundedPlanner(heuristic="h_add")}
_PAPER_OBSERVER = "sips-paper"


def robustness(study: Study) -> list[Table]:
    """Return each observer's Top-1 at Q3, by the agent that made the data."""
    observers = study.observers("sips", _PAPER_OBSERVER, "birl", "prp")
    is_compared = datasets.PAPER in study.data and _PAPER_OBSERVER in observers
    table = Table(
        "robustness",
        "Top-1 at Q3, by the agent that made the data, and the share of its episodes that reach the goal",
        ["domain", "agent", "reached", *observers],
        draw=_draw,
    )
    compared = Table(
        "robustness-paper",
        "The paper's Table 1b, in which a tie is a hit",
        ["domain", "agent", _PAPER_OBSERVER, _PAPER_OBSERVER + published.MARK],
    )
    trained = trained_agents(study, {domain: problems(study, domain)[0] for domain in MATCHED})
    for domain, matched in MATCHED.items():
        varied = {
            name: agent
            for axis in variants(domain).values()
            for name, agent in axis.items()
            if agent != matched
        }
        others = {"Boltzmann α=50": BoltzmannAgent(rationality=50), "optimal": OptimalAgent()}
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
            scores = [at_q3(results[agent, name], metrics.top_1) for name in observers]
            table.rows.append([domain, agent, reached / len(cases), *scores])
            if is_compared and agent in published.TABLE_1B[domain]:
                ours = at_q3(results[agent, _PAPER_OBSERVER], metrics.top_1_or_tied)
                compared.rows.append([domain, agent, ours, published.TABLE_1B[domain][agent]])
    return [table, compared] if is_compared else [table]


def variants(domain: str) -> dict[str, dict[str, BoundedPlanner]]:
    """Return, for each parameter, the agents that differ in it alone."""
    parameters = {**_PARAMETERS, "h": ("heuristic", _HEURISTICS[domain])}
    return {
        symbol: {
            f"{symbol}={value}": dataclasses.replace(MATCHED[domain], **{name: value}) for value in values
        }
        for symbol, (name, values) in parameters.items()
    }


def at_q3(found: Sequence[Measured], metric: Metric) -> Estimate:
    """Summarise a metric three quarters of the way along the trajectories."""
    return Estimate.of(measured.at_quartiles(metric)[2] for measured in found)


def _draw(table: Table) -> Figure:
    groups, looks = plots.grouped(table.rows), plots.looks(table.columns[3:])
    figure, panels = plots.panels(list(groups), across=2, size=(4.6, 4.8), share=False)
    for axes, rows in zip(panels, groups.values(), strict=True):
        for number, name in enumerate(looks):
            means, errors = plots.figures(row[3 + number] for row in rows)
            places = np.arange(len(rows)) + 0.7 * ((number + 0.5) / len(looks) - 0.5)
            axes.errorbar(means, places, xerr=errors, **{**looks[name], "linestyle": ""}, elinewidth=0.8)
        for stripe in range(0, len(rows), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color=palette.PAPER, zorder=0)
        axes.set_yticks(range(len(rows)), [str(row[1]) for row in rows])
        axes.set(xlim=(0, 1.03), ylim=(len(rows) - 0.5, -0.5), xlabel="Top-1 at Q3")
        axes.grid(axis="y", visible=False)
    return plots.with_legend(figure, panels[0])


SUITE = Suite(robustness)
