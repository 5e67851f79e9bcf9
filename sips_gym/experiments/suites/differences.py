"""Where our rows of Table 1a differ from the paper's, and the change that accounts for each difference."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from sips_gym import scores
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.baselines import PRP
from sips_gym.experiments import datasets, published
from sips_gym.experiments.published import BLOCKS, INTRUSION, TAXI
from sips_gym.experiments.results import CaseResult, RowSelector, column_means
from sips_gym.experiments.study import Study, Suite
from sips_gym.experiments.suites.accuracy import PROBABILITIES, WORDS
from sips_gym.experiments.tables import Table
from sips_gym.inference.observer import ObserverSettings
from sips_gym.inference.particles.filter import ParticleSIPS


class _Variant(NamedTuple):
    """A change to one of the paper's observers, or to how it is scored, in one domain."""

    domain: str
    published_as: str
    change: str
    observer: str | ObserverSettings
    rows: RowSelector = scores.quartiles


def _counted_from_zero(states: int) -> list[int]:
    return [states // 4, states // 2, 3 * states // 4]


_VARIANTS = (
    _Variant(
        TAXI, "sips-paper", "h_add as the heuristic", ParticleSIPS(agent=BoundedPlanner(heuristic="h_add"))
    ),
    _Variant(BLOCKS, "sips-paper", "no resampling", ParticleSIPS(resample_threshold=0)),
    _Variant(BLOCKS, "birl-oracle", "states counted from 0", "birl-oracle", _counted_from_zero),
    _Variant(INTRUSION, "birl-oracle", "states counted from 0", "birl-oracle", _counted_from_zero),
    _Variant(INTRUSION, "prp", "a rationality of 2", PRP(rationality=2)),
)


def differences(study: Study) -> list[Table]:
    """Return P(true goal) with each change made, above the paper's own figures."""
    groups = datasets.paper_cases(study.folder(datasets.PAPER))
    title = "The changes that bring our figures nearer to the paper's"
    table = Table("differences", title, ["domain", "observer", *PROBABILITIES], words=WORDS)
    for domain, name, change, observer, rows in _VARIANTS:
        if domain in groups:
            results = study.measure(change, {domain: groups[domain]}, {name: observer}, seeds=study.seeds)
            ours = column_means(
                results.values(), partial(CaseResult.evaluate, score=scores.probability, rows=rows)
            )
            table.rows.append([domain, f"{name} with {change}", *ours])
            table.rows.append(
                [domain, name + published.SUFFIX, *published.TABLE_1A[name][domain].probability]
            )
    return [table]


SUITE = Suite(differences, datasets.PAPER, uses=lambda _: {"seeds"})
