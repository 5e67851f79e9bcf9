"""The paper's handcrafted trajectories, with detours and failures."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sips_gym.experiments.benchmarks import datasets, metrics
from sips_gym.experiments.benchmarks.study import Study, Suite, estimates
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.planning.loading import load_world


def detours(study: Study) -> list[Table]:
    """Return P(true goal) at the end of the handcrafted trajectories, and its rank in those that fail."""
    groups = datasets.paper_cases(study.folder(datasets.PAPER), ["handcrafted"])
    observers = study.observers("sips", "sips-human", "sips-paper", "birl", "prp")
    results = study.measure("detours", groups, observers, seeds=study.seeds)
    with datasets.known_faults():
        failed = {
            case.name
            for cases in groups.values()
            for case in cases
            if not load_world(case.domain, case.problem, case.goals).is_goal(case.states()[-1], case.goal)
        }
    summary = Table(
        "detours",
        f"Handcrafted trajectories, at the end: all, and the {len(failed)} that fail to reach their goal",
        ["domain", "observer", "P all", "Top-1 all", "P failed", "Top-1 failed"],
    )
    each = Table("detours-each", "Each trajectory", ["trajectory", "observer", "P", "Top-1"], is_detail=True)
    for (domain, name), found in results.items():
        ends = {
            m.case.name: [float(m.score(f)[-1]) for f in (metrics.probability, metrics.top_1)] for m in found
        }
        failures = [end for case, end in ends.items() if case in failed]
        on_failures = np.mean(failures, axis=0).tolist() if failures else [None, None]
        summary.rows.append([domain, name, *estimates(list(ends.values())), *on_failures])
        each.rows += [[Path(case).stem, name, *end] for case, end in ends.items()]
    return [summary, each]


SUITE = Suite(detours, datasets.PAPER)
