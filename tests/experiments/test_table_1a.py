"""The paper's Table 1a, on its own trajectories. These tests are skipped where the data is absent."""

import numpy as np
import pytest

from sips_gym.experiments import benchmark
from sips_gym.experiments.published import SUFFIX


def probabilities(table):
    return {(row[0], row[1]): np.array([getattr(c, "mean", c) for c in row[2:5]]) for row in table.rows}


def test_the_papers_observer_is_near_its_figures_and_the_default_is_ahead(data_dir, tmp_path):
    observers = ["sips", "sips-paper"]
    report = benchmark(
        data_dir / "sips-2020", suites="accuracy", observers=observers, seeds=1, out=tmp_path, jobs=1
    )
    rows = probabilities(report.tables["accuracy"])
    theirs = rows["mean", "sips-paper" + SUFFIX]
    np.testing.assert_allclose(rows["mean", "sips-paper"], theirs, atol=0.08)
    assert (rows["mean", "sips"][1:] > theirs[1:]).all()
    assert rows["mean", "sips"][0] > theirs[0] - 0.05


def test_each_stated_cause_brings_a_row_near_the_papers(data_dir, tmp_path):
    table = benchmark(data_dir / "sips-2020", suites="differences", out=tmp_path, jobs=1).tables[
        "differences"
    ]
    rows = list(probabilities(table).values())
    assert len(rows) == 10
    for ours, theirs in zip(rows[::2], rows[1::2], strict=True):
        assert ours == pytest.approx(theirs, abs=0.07)
