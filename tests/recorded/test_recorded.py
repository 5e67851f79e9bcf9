"""Observers report what they did when posteriors.npz was recorded. cases.py says how to record it again."""

import numpy as np
import pytest

from tests.recorded.cases import CASES, FILE


@pytest.mark.filterwarnings("ignore:the values have not converged")  # PRP in MiniGrid
@pytest.mark.parametrize("name", CASES)
def test_an_observer_reports_what_was_recorded(name):
    if "pddlgym" in name:
        pytest.importorskip("pddlgym")  # It does not install on every Python.
    with np.load(FILE) as recorded:
        _, reported = CASES[name](recorded[f"{name}.actions"])
        np.testing.assert_allclose(reported, recorded[f"{name}.reported"], rtol=0, atol=1e-9)
