"""A cache of kernels in any condition costs time at worst."""

import errno
import os
import subprocess
import sys
import tempfile
from collections import namedtuple
from pathlib import Path

import pytest

from sips_gym.jit import disk, inline, kernel, notices, plain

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


def start_afresh():
    for remembered in (disk.cache_folder, notices.announce, disk.warn_not_saved):
        remembered.cache_clear()


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    start_afresh()
    yield tmp_path
    start_afresh()


@pytest.fixture
def compiles(root, implementation):
    """A function that calls a kernel as a new process would, and tells whether it had to be compiled."""

    def call(step=1):
        start_afresh()
        path = root / f"step_{step}.py"
        if not path.exists():
            path.write_text(SOURCE.format(step=step))
        names = {"kernel": kernel, "inline": inline, "__name__": "sips_gym.jit"}
        exec(compile(path.read_text(), path, "exec"), names)
        assert names["whole"](3) == 2 * (3 + step)
        return bool(names["whole"].stats.cache_misses)

    return call


def fail_to_write(monkeypatch, number):
    """Refuse to write to the cache folder. File modes would not stop root."""

    def refusing(method):
        def write(path, *args, **kwargs):
            if path.parent == disk.cache_folder():
                raise OSError(number, os.strerror(number))
            return method(path, *args, **kwargs)

        return write

    for name in ("write_bytes", "touch"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


def test_the_notice_shows_once_although_a_change_to_a_part_compiles_again(compiles, caplog):
    assert [compiles(), compiles(), compiles(step=2), compiles()] == [True, False, True, False]
    assert caplog.messages == ["sips-gym is compiling its kernels. Later runs reuse them."]


def test_a_warm_cache_is_used_when_read_only(compiles, monkeypatch, caplog):
    compiles()
    caplog.clear()
    fail_to_write(monkeypatch, errno.EROFS)
    assert not compiles()
    assert not caplog.messages


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC])
def test_a_cold_cache_that_cannot_be_written_gives_the_remedy(compiles, monkeypatch, caplog, number):
    fail_to_write(monkeypatch, number)
    assert compiles()
    assert os.strerror(number) in caplog.text
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_file_in_place_of_the_folder(root, compiles):
    (root / "sips-gym").touch()
    assert compiles()


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-100], lambda data: data[:900] + bytes(64) + data[964:]]
)
def test_a_damaged_file_is_replaced(root, compiles, damage):
    compiles()
    (path,) = root.rglob("whole-*")
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_tuples_whose_fields_have_moved_are_told_apart(root, implementation):
    for fields, expected in (("ab", 1), ("ba", 2)):
        assert kernel(lambda pair: pair.a)(namedtuple("Pair", list(fields))(1, 2)) == expected


def test_plain_numba_compiles_without_a_temporary_folder(root, monkeypatch, caplog):
    monkeypatch.setattr(tempfile, "tempdir", str(root / "missing"))
    assert plain.kernel(lambda x: x + 1, forceinline=False)(1) == 2
    assert "Set TMPDIR" in caplog.text
    assert not disk.keeps_kernels()


def test_kernels_are_compiled_although_the_users_functions_are_not(root):
    code = """
import numba
from sips_gym.planning.compiled.dynamics import PLUS, _calculate
assert _calculate(PLUS, 0.1, 0.2) == 0.3 and _calculate.signatures
assert numba.config.DISABLE_JIT
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
