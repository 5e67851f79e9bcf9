"""With a numba that we do not know, or whose internals have changed, inference gives the same posteriors."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import logging, numba
logging.basicConfig()
logging.getLogger("sips_gym").setLevel(logging.INFO)
{change}
from tests.recorded.test_recorded import test_an_observer_reports_what_was_recorded as check
for case in {cases}:
    check(case)
"""
UNKNOWN_VERSION = "numba.__version__ = '99.0.0'"
# Each of these changes leaves numba itself working, as a new release would.
CLASS_MOVED = "del numba.core.codegen.JITCodeLibrary"
ARGUMENT_DROPPED = """
from llvmlite import binding
create = binding.create_pipeline_tuning_options
binding.create_pipeline_tuning_options = lambda: create()
"""


def run(change, cases, cache, **variables):
    """Return the log of a process that changes numba, and then checks some recorded posteriors."""
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(change=change, cases=cases)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache), **variables},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stderr


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("kernels")


def test_an_unknown_version_compiles_once_even_if_the_user_disables_jit(tmp_path):
    cases = ["doors-sips"]
    log = run(UNKNOWN_VERSION, cases, tmp_path, NUMBA_DISABLE_JIT="1")
    assert "plain numba, since numba 99.0.0 is not" in log
    written = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*-*")}
    assert "is compiling" not in run(UNKNOWN_VERSION, cases, tmp_path)
    assert written == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*-*")}


@pytest.mark.parametrize(
    ("change", "error"),
    [(CLASS_MOVED, "JITCodeLibrary"), (ARGUMENT_DROPPED, "speed_level")],
    ids=["an import fails", "only compiling fails"],
)
def test_changed_internals(change, error, shared_cache):
    log = run(change, ["spatial-path"], shared_cache)
    assert "plain numba, since numba's internals have changed" in log
    assert error in log


def test_a_known_version_passes_the_self_test(tmp_path):
    log = run("import sips_gym.jit", [], tmp_path)
    assert "internals have changed" not in log
    assert "is compiling" not in log
