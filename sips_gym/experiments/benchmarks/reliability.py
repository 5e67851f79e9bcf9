"""Whether a posterior can be relied on: how much it moves with the seed, and how well it is calibrated."""

from __future__ import annotations

import numpy as np

from sips_gym.experiments.benchmarks import metrics
from sips_gym.experiments.benchmarks.accuracy import trajectory_set
from sips_gym.experiments.benchmarks.generated import Batch, generated_cases, problems
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.published import DOMAINS
from sips_gym.experiments.benchmarks.study import Study, is_random
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.inference.populations import DEFAULT_POPULATION

ALL = "all"
_CALIBRATION_SHARE = 3  # chance alone gives a large error on few episodes


def stability(study: Study) -> list[Table]:
    """Return the total variation between seeds, on the trajectories of Table 1a."""
    observers = {name: o for name, o in study.observers("sips", "sips-paper").items() if is_random(o)}
    if not observers:
        return []
    # Timed, so that Table 1a's runs serve again.
    results = study.measure(
        "stability", trajectory_set(study), observers, seeds=max(2, study.seeds), timed=True
    )
    title = "Total variation between two seeds' posteriors, averaged over the steps"
    table = Table("stability", title, ["data", "observer", "total variation"], decimals=3)
    for key, found in results.items():
        distances = [metrics.total_variation(m.posteriors) for m in found if m.posteriors.shape[1] > 1]
        table.rows.append([*key, Estimate.of(distances) if distances else None])
    return [table]


def calibration(study: Study) -> list[Table]:
    """Return the calibration of the likeliest goal at every step, on agents from the default model."""
    episodes = _CALIBRATION_SHARE * study.episodes
    batches = {domain: [Batch(problems(study, domain), DEFAULT_POPULATION, episodes)] for domain in DOMAINS}
    observers = study.observers("sips", "sips-paper")
    results = study.measure("calibration", generated_cases(study, batches), observers)
    results |= {(ALL, name): [m for domain in DOMAINS for m in results[domain, name]] for name in observers}
    title = "Expected calibration error, on agents sampled from the model that sips assumes"
    summary = Table("calibration", title, ["domain", "observer", "episodes", "error"], decimals=3)
    columns = ["domain", "observer", "steps", "confidence", "accuracy"]
    detail = Table("calibration-bins", "Calibration of the likeliest goal", columns, is_detail=True)
    for key, found in results.items():
        confidences = np.concatenate([m.posteriors[0, 1:].max(axis=-1) for m in found])
        bins = metrics.reliability(confidences, np.concatenate([m.score(metrics.top_1)[1:] for m in found]))
        summary.rows.append([*key, len(found), metrics.calibration_error(bins)])
        detail.rows += [[*key, *each] for each in bins]
    return [summary, detail]
