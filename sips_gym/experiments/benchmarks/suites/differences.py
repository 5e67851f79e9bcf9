"""Where our rows of Table 1a differ from the paper's, and the change that accounts for each difference."""

from __future__ import annotations

from typing import NamedTuple

from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.baselines import PRP
from sips_gym.experiments.benchmarks import datasets, metrics, published
from sips_gym.experiments.benchmarks.published import BLOCKS, INTRUSION, TAXI
from sips_gym.experiments.benchmarks.study import Rows, Study, Suite, estimates
from sips_gym.experiments.benchmarks.suites.accuracy import PROBABILITIES, WORDS
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.inference.observer import ObserverSettings
from sips_gym.inference.particles.filter import ParticleSIPS


class _Change(NamedTuple):
    domain: str
    published_as: str
    what: str
    observer: str | ObserverSettings
    rows: Rows = metrics.quartiles


def _counted_from_zero(states: int) -> list[int]:
    return [states // 4, states // 2, 3 * states // 4]


_CHANGES = (
    _Change(
        TAXI, "sips-paper", "h_add as the heuristic", ParticleSIPS(agent=BoundedPlanner(heuristic="h_add"))
    ),
    _Change(BLOCKS, "sips-paper", "no resampling", ParticleSIPS(resample_threshold=0)),
    _Change(BLOCKS, "birl-oracle", "states counted from 0", "birl-oracle", _counted_from_zero),
    _Change(INTRUSION, "birl-oracle", "states counted from 0", "birl-oracle", _counted_from_zero),
    _Change(INTRUSION, "prp", "a rationality of 2", PRP(rationality=2)),
)


def differences(study: Study) -> list[Table]:
    """Return P(true goal) with each change made, above the paper's own figures."""
    groups = datasets.paper_cases(study.folder(datasets.PAPER))
    title = "The changes that bring our figures nearer to the paper's"
    table = Table("differences", title, ["domain", "observer", *PROBABILITIES], words=WORDS)
    for domain, name, what, observer, rows in _CHANGES:
        if domain in groups:
            results = study.measure(what, {domain: groups[domain]}, {name: observer}, seeds=study.seeds)
            ours = estimates([measured.at(rows, metrics.probability) for measured in results[domain, name]])
            table.rows.append([domain, f"{name} with {what}", *ours])
            table.rows.append([domain, name + published.MARK, *published.TABLE_1A[name][domain].probability])
    return [table]


SUITE = Suite(differences, datasets.PAPER)
