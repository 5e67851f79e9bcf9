"""A cache of kernels in any condition costs time at worst."""

import errno
import os
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import pytest

from sips_gym.jit import disk, inline, kernel

SOURCE = """
STEP = {step}
@inline
def part(x):
    return x + STEP
@kernel
def subroutine(x):
    return part(x) * 2
@kernel
def whole(x):
    return subroutine(x)
"""


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    yield tmp_path
    disk.cache_folder.cache_clear()


def compiles(step=1):
    """Call a kernel as a new process would, and tell whether it had to be compiled."""
    for remembered in (disk.cache_folder, disk._announce, disk._complain):
        remembered.cache_clear()
    names = {"kernel": kernel, "inline": inline, "__name__": "sips_gym.jit"}
    exec(SOURCE.format(step=step), names)
    assert names["whole"](3) == 2 * (3 + step)
    return bool(names["whole"].stats.cache_misses)


def fail_to_write(monkeypatch, number):
    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    for method in ("write_bytes", "touch"):  # File modes would not stop root.
        monkeypatch.setattr(Path, method, refuse)


def test_the_notice_shows_once_although_a_change_to_a_part_compiles_again(root, caplog):
    assert [compiles(), compiles(), compiles(step=2), compiles()] == [True, False, True, False]
    assert caplog.messages == ["sips-gym is compiling its kernels. Later runs reuse them."]


def test_a_warm_cache_is_used_when_read_only(root, monkeypatch, caplog):
    compiles()
    caplog.clear()
    fail_to_write(monkeypatch, errno.EROFS)
    assert not compiles()
    assert not caplog.messages


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC])
def test_a_cold_cache_that_cannot_be_written_gives_the_remedy(root, monkeypatch, caplog, number):
    fail_to_write(monkeypatch, number)
    assert compiles()
    assert os.strerror(number) in caplog.text
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_file_in_place_of_the_folder(root):
    (root / "sips-gym").touch()
    assert compiles()


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-100], lambda data: data[:900] + bytes(64) + data[964:]]
)
def test_a_damaged_file_is_replaced(root, damage):
    compiles()
    (path,) = root.rglob("whole-*")
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_tuples_whose_fields_have_moved_are_told_apart(root):
    disk.cache_folder.cache_clear()
    for fields, expected in (("ab", 1), ("ba", 2)):
        assert kernel(lambda pair: pair.a)(namedtuple("Pair", list(fields))(1, 2)) == expected


def test_kernels_are_compiled_although_the_users_functions_are_not(root):
    code = """
import numba
from sips_gym.planning.compiled.dynamics import PLUS, _calculate
assert _calculate(PLUS, 0.1, 0.2) == 0.3 and _calculate.signatures
assert numba.config.DISABLE_JIT
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
