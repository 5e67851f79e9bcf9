"""The benchmark's suites. Each is a module here that defines `SUITE`, and a line in `SUITES`."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sips_gym.experiments.study import Suite

SUITES = (
    "accuracy",
    "stability",
    "detours",
    "differences",
    "recognition",
    "paths",
    "samples",
    "people",
    "tower",
    "calibration",
    "skills",
    "robustness",
    "mismatch",
)
"""The suites in the order in which they run, as names, so that the command's help need not import them."""


def load_suite(name: str) -> Suite:
    """Return one of `SUITES`."""
    suite: Suite = importlib.import_module(f"{__name__}.{name}").SUITE
    return suite
