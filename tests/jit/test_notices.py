"""Progress shows on a terminal, and stays out of logs."""

import os
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")

SCRIPT = """
import sys
from sips_gym.jit import kernel
first = kernel(lambda items: items[0])
for length in range(int(sys.argv[1])):
    first((0,) * (length + 1))
"""
FIRST = "sips-gym is compiling its kernels. Later runs reuse them."


def test_a_terminal_is_told_whenever_there_is_something_to_compile(tmp_path):
    script = tmp_path / "kernels.py"
    script.write_text(SCRIPT)

    def lines(kernels, open_stream):
        reading, writing = open_stream()
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        subprocess.run([sys.executable, script, str(kernels)], env=environment, stderr=writing, check=True)
        os.write(writing, b"end\n")
        with os.fdopen(reading) as stream:
            found = [line.strip() for line in iter(stream.readline, "end\n")]
        os.close(writing)
        return found

    assert lines(6, os.pipe) == [FIRST]
    assert lines(12, pty.openpty) == [FIRST, "sips-gym is still compiling: 5 kernels so far."]
    assert lines(12, pty.openpty) == []
