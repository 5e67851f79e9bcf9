import subprocess
import sys

from tests.cli.running import sips_gym

UNUSED = """
import gc, importlib, sips_gym
from pathlib import Path
from sips_gym.cli.compile import compile_kernels
from sips_gym.jit import _Kernel
from sips_gym.jit.disk import _describe

compile_kernels()
root = Path(sips_gym.__file__).parents[1]
paths = [path for path in root.glob("sips_gym/**/*.py") if b"from sips_gym.jit import" in path.read_bytes()]
for path in paths:
    importlib.import_module(".".join(path.relative_to(root).with_suffix("").parts))
kernels = [item for item in gc.get_objects() if type(item) is _Kernel]
reached = set()
for kernel in kernels:
    if kernel.signatures:
        list(_describe(kernel, reached))
print("unused:", *sorted(k.py_func.__qualname__ for k in kernels if id(k.py_func) not in reached))
"""


def test_compile_reaches_every_kernel():
    assert subprocess.check_output([sys.executable, "-c", UNUSED], text=True).splitlines()[-1] == "unused:"


def test_help_shows_no_value_after_a_flag():
    assert "bool" not in sips_gym("demo", "--help").lower()
