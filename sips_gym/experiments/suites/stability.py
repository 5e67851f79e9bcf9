"""How much a posterior varies with the observer's seed."""

from __future__ import annotations

import numpy as np

from sips_gym import scores
from sips_gym.experiments.study import Study, Suite, is_random
from sips_gym.experiments.suites.accuracy import TIMED_PER_TASK, trajectory_set
from sips_gym.experiments.tables import Table
from sips_gym.scores import SampleMean


def stability(study: Study) -> list[Table]:
    """Return the total variation between seeds, on the trajectories of Table 1a."""
    observers = {name: o for name, o in study.observers("sips", "sips-paper").items() if is_random(o)}
    if not observers:
        return []
    # These are timed like the accuracy suite's trials, so that those results are reused.
    results = study.measure(
        "stability", trajectory_set(study), observers, seeds=max(2, study.seeds), timed=TIMED_PER_TASK
    )
    title = "Total variation between two seeds' posteriors, averaged over the steps"
    table = Table("stability", title, ["data", "observer", "total variation"], decimals=3)
    overall: dict[str, list[float]] = {name: [] for name in observers}
    for key, found in results.items():
        distances = [scores.total_variation(m.posteriors) for m in found if m.posteriors.shape[1] > 1]
        overall[key[1]] += distances
        table.rows.append([*key, SampleMean.of(distances) if distances else None])
    changes = [f"{name} by {np.mean(distances):.2f}" for name, distances in overall.items() if distances]
    table.summary = f"Another seed moves the posterior of {', '.join(changes)}." if changes else ""
    return [table]


SUITE = Suite(stability, reads_files=True)
