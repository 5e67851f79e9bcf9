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
_STEPS = """
import gymnasium as gym, sips_gym
env = sips_gym.GoalInferenceWrapper(gym.make("{}"))
_, info = env.reset(seed=2)
env.action_space.seed(0)
for _ in range(3):
    *_, info = env.step(env.action_space.sample(info.get("action_mask")))
"""
_POSTERIOR = _STEPS.format("sips_gym/DoorsKeysGems-v0")
_AGENT = """
import gymnasium as gym, sips_gym
env = sips_gym.GoalInferenceWrapper(gym.make("minigrid:BabyAI-GoToLocal-v0"))
agent = sips_gym.AgentPolicy(env)
observation, info = env.reset(seed=2)
agent.reset(env.env_goal(info), observation)
done = False
while not done:
    observation, _, terminated, truncated, _ = env.step(agent.predict(observation)[0])
    done = terminated or truncated
"""
# Each job, and the CPU seconds that its first run should take.
_JOBS = {
    "BabyAI-GoToLocal": (_STEPS.format("minigrid:BabyAI-GoToLocal-v0"), 5),
    "an episode of it with AgentPolicy": (_AGENT, None),
    "PointMaze": (_STEPS.format("gymnasium_robotics:PointMaze_Medium_Diverse_G-v3"), 5),
    "infer_destination": (
        "import sips_gym; sips_gym.infer_destination([(0, 0), (1, 0), (2, 1)], [(5, 4), (5, -4)])",
        5,
    ),
    "DoorsKeysGems": (_POSTERIOR, 8),
    "BlockWords": (_STEPS.format("sips_gym/BlockWords-v0"), 8),
    "sips-gym demo": ("from sips_gym.cli import app; app(['demo'])", None),
}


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


def _first_and_later(code: str, folder: Path, cache: str, target: int | None) -> str:
    """Time a job's whole process, from start to exit, on an empty cache and then again."""
    first, first_outputs = _run(code, folder, cache)
    if not first_outputs:
        return "failed; is its extra installed?"
    later, (later_output,) = _run(code, folder, cache)
    is_told_once = "compiling" in first_outputs[0] and "compiling" not in later_output
    aim = f" (target {target})" if target else ""
    return (
        f"first run {first:.1f} s{aim}; later {later:.2f} s (target 1.5); "
        f"only the first says that it is compiling: {is_told_once}"
    )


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
        for name, (code, target) in _JOBS.items():
            yield f"{name}: {_first_and_later(code, folder, name, target)}"
        yield f"workers up, started on an empty cache: {len(_run(_POSTERIOR, folder, 'two', 8)[1])} of 8"
        yield f"the cache that they leave is used: {'compiling' not in _run(_POSTERIOR, folder, 'two')[1][0]}"
        yield f"files written to the installation: {len(list(folder.rglob('*'))) - len(files)}"
