"""How much a posterior varies with the observer's seed."""

from __future__ import annotations

from collections.abc import Sequence

from sips_gym import scores
from sips_gym.experiments.results import CaseResult, sample
from sips_gym.experiments.study import Study, Suite, is_random
from sips_gym.experiments.suites import accuracy
from sips_gym.experiments.tables import Table
from sips_gym.scores import SampleMean


def stability(study: Study) -> list[Table]:
    """Return the total variation between seeds, on the trajectories of Table 1a."""
    asked = study.observers("sips", "sips-paper")
    observers = {name: observer for name, observer in asked.items() if is_random(observer)}
    title = "Total variation between two seeds' posteriors, averaged over the steps"
    table = Table("stability", title, ["data", "observer", "total variation"], decimals=3)
    if not observers:
        table.summary = "None of these observers depends on its seed."
        return [table]
    results = accuracy.measure_along(
        study, "stability", accuracy.trajectory_set(study), observers, least_seeds=2
    )
    overall: dict[str, list[CaseResult]] = {name: [] for name in observers}
    for key, found in results.items():
        with_steps = [result for result in found if result.posteriors.shape[1] > 1]
        overall[key[1]] += with_steps
        table.rows.append([*key, _variation(with_steps) if with_steps else None])
    changes = [f"{name} by {_variation(found).mean:.2f}" for name, found in overall.items() if found]
    changes += [f"{name} not at all" for name in asked if name not in observers]
    table.summary = f"Another seed moves the posterior of {', '.join(changes)}." if changes else ""
    return [table]


def _variation(found: Sequence[CaseResult]) -> SampleMean:
    return sample([found], lambda result: scores.total_variation(result.posteriors)).mean


SUITE = Suite(stability, uses=accuracy.SUITE.uses)
