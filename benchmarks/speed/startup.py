"""How long a new process takes to import, to compile and to give its first posterior."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import sips_gym

_IMPORT = "import time, gymnasium; t = time.process_time(); import sips_gym; print(time.process_time() - t)"
_POSTERIOR = """
import gymnasium as gym, sips_gym
env = sips_gym.GoalInferenceWrapper(gym.make("sips_gym/DoorsKeysGems-v0"))
env.reset(seed=0)
print(env.step(0)[-1]["goal_posterior"])
"""


def _run(code: str, folder: Path, cache: str, processes: int = 1) -> tuple[float, list[str]]:
    """Start processes together. Return their CPU seconds, and the output of each that succeeds."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder.with_name(cache)), "OMP_NUM_THREADS": "1"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    started = [
        subprocess.Popen([sys.executable, "-c", code], cwd=folder, env=environment, **pipes)
        for _ in range(processes)
    ]
    outputs = [(process.communicate()[0], process.returncode) for process in started]
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, [output for output, status in outputs if status == 0]


def startup(_: Namespace) -> Iterator[str]:
    """Run a copy of the package that has no write permission, and check that nothing is written to it."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "installed")
        package = shutil.copytree(Path(sips_gym.__file__).parent, folder / "sips_gym")
        subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
        files = sorted(folder.rglob("*"))
        for path in files:
            path.chmod(0o555)
        yield f"import sips_gym adds {float(_run(_IMPORT, folder, 'one')[1][0]):.3f} s (target 0.2)"
        seconds, (output,) = _run(_POSTERIOR, folder, "one")
        yield f"first run: {seconds:.0f} s; says that it is compiling: {'compiling' in output}"
        seconds, (output,) = _run(_POSTERIOR, folder, "one")
        yield f"later run: {seconds:.2f} s (target 2); compiles again: {'compiling' in output}"
        yield f"workers up, started on an empty cache: {len(_run(_POSTERIOR, folder, 'two', 8)[1])} of 8"
        yield f"the cache that they leave is used: {'compiling' not in _run(_POSTERIOR, folder, 'two')[1][0]}"
        yield f"files written to the installation: {len(list(folder.rglob('*'))) - len(files)}"
