"""The paper's Table 1b and its supplement's grids: agents that are not what the observer assumes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from sips_gym.agents.model import BoundedPlanner
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.experiments.benchmarks import datasets, metrics, published
from sips_gym.experiments.benchmarks.cases import EpisodeCase
from sips_gym.experiments.benchmarks.generated import Batch, generated_cases, problems
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.published import BLOCKS, DOORS
from sips_gym.experiments.benchmarks.study import Measured, Metric, Study
from sips_gym.experiments.benchmarks.tables import Cell, Table
from sips_gym.experiments.benchmarks.training import trained_agents
from sips_gym.inference.particles import ParticleSIPS

# The paper's symbol: the field of `BoundedPlanner`, and the values that the paper tries.
_PARAMETERS: dict[str, tuple[str, Sequence[Any]]] = {
    "r": ("persistence", (1, 2, 4)),
    "q": ("continuation", (0.8, 0.9, 0.95)),
    "γ": ("search_noise", (0.02, 0.1, 0.5)),
}
_HEURISTICS = {DOORS: ("manhattan", "maze"), BLOCKS: ("goal_count", "h_add")}
_MATCHED = {DOORS: BoundedPlanner(heuristic="manhattan"), BLOCKS: BoundedPlanner(heuristic="h_add")}
_PAPER_OBSERVER = "sips-paper"


def robustness(study: Study) -> list[Table]:
    """Return each observer's Top-1 at Q3, by the agent that made the data."""
    observers = study.observers("sips", _PAPER_OBSERVER, "birl", "prp")
    is_compared = datasets.PAPER in study.data and _PAPER_OBSERVER in observers
    table = Table(
        "robustness",
        "Top-1 at Q3, by the agent that made the data, and the share of its episodes that reach the goal",
        ["domain", "agent", "reached", *observers],
    )
    compared = Table(
        "robustness-paper",
        "The paper's Table 1b, in which a tie is a hit",
        ["domain", "agent", _PAPER_OBSERVER, _PAPER_OBSERVER + published.MARK],
    )
    trained = trained_agents(study, {domain: problems(study, domain)[0] for domain in _MATCHED})
    for domain, matched in _MATCHED.items():
        varied = {
            name: agent for axis in _axes(domain).values() for name, agent in axis.items() if agent != matched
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
            scores = [_at_q3(results[agent, name], metrics.top_1) for name in observers]
            table.rows.append([domain, agent, reached / len(cases), *scores])
            if is_compared and agent in published.TABLE_1B[domain]:
                ours = _at_q3(results[agent, _PAPER_OBSERVER], metrics.top_1_or_tied)
                compared.rows.append([domain, agent, ours, published.TABLE_1B[domain][agent]])
    return [table, compared] if is_compared else [table]


def mismatch(study: Study) -> list[Table]:
    """Return the particle filter's Top-1 at Q3, for each true and each assumed value of a parameter."""
    is_compared = datasets.PAPER in study.data
    title = "The particle filter's Top-1 at Q3, by the agent's true parameter and the one assumed"
    beside = ["tie as a hit", "published"] if is_compared else []
    table = Table("mismatch", title, ["domain", "true", "assumed", "Top-1", *beside])
    for domain in _MATCHED:
        recipes = problems(study, domain)
        for symbol, agents in _axes(domain).items():
            batches = {name: [Batch(recipes, agent, study.episodes)] for name, agent in agents.items()}
            observers = {name: ParticleSIPS(agent=agent) for name, agent in agents.items()}
            results = study.measure(
                f"mismatch, {domain}, {symbol}", generated_cases(study, batches), observers
            )
            theirs = [score for row in published.GRIDS[domain][symbol] for score in row]
            for (key, found), quoted in zip(results.items(), theirs, strict=True):
                extra: list[Cell] = [_at_q3(found, metrics.top_1_or_tied), quoted] if is_compared else []
                table.rows.append([domain, *key, _at_q3(found, metrics.top_1), *extra])
    return [table]


def _axes(domain: str) -> dict[str, dict[str, BoundedPlanner]]:
    """Return, for each parameter, the agents that differ in it alone."""
    parameters = {**_PARAMETERS, "h": ("heuristic", _HEURISTICS[domain])}
    return {
        symbol: {
            f"{symbol}={value}": dataclasses.replace(_MATCHED[domain], **{name: value}) for value in values
        }
        for symbol, (name, values) in parameters.items()
    }


def _at_q3(found: Sequence[Measured], metric: Metric) -> Estimate:
    return Estimate.of(measured.at_quartiles(metric)[2] for measured in found)
