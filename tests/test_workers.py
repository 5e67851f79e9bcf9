import os
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import psutil
import pytest

from sips_gym import OneStepActor, SipsGymError, SipsGymWarning, workers
from sips_gym.experiments import benchmark, generate, read_trajectories
from sips_gym.warning import warn
from sips_gym.workers import Workers
from sips_gym.wrappers.adapters import register_adapter
from sips_gym.wrappers.adapters.registry import registered_adapters, use_adapters
from sips_gym.wrappers.adapters.toy_text import TableAdapter
from tests.trajectories.samples import HALL, LAKE


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", scheduler_port=0, dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:  # fmt: skip
        yield running.scheduler_address


def results(folder, **where):
    generate(folder / "a.jsonl", HALL, OneStepActor(), episodes=12, **where)
    arguments = {"suites": "accuracy", "observers": ["sips", "sips-paper"], "seeds": 2}
    benchmark(folder / "a.jsonl", **arguments, out=folder, **where)
    return [(folder / name).read_bytes() for name in ("a.jsonl", "accuracy.csv", "scores.csv")]


def test_two_processes_give_the_same_files_as_one(tmp_path):
    assert results(tmp_path / "two", jobs=2) == results(tmp_path / "one", jobs=1)


@pytest.mark.filterwarnings("ignore:.*episodes are distinct")
def test_workers_have_the_adapters_that_are_registered_now(tmp_path):
    def names(file):
        return {episode.goal_name for episode in generate(tmp_path / file, LAKE, episodes=4, jobs=2).episodes}

    before = registered_adapters()
    try:
        register_adapter(lambda env, goals: TableAdapter(env, {"mine": 3}))
        assert names("a.jsonl") == {"mine"}
    finally:
        use_adapters(before)
    assert names("b.jsonl") == {"state 15"}


def test_jobs_in_threads_run_at_once_and_each_keeps_its_own_warnings():
    all_running, before = threading.Barrier(4, timeout=60), (warnings.filters[:], warnings.showwarning)

    def job(name):
        all_running.wait()
        warn(name)
        all_running.wait()

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(
            pool.map(partial(workers._run, ()), range(4), [partial(job, name) for name in "abcd"])
        )
    assert [messages for *_, messages in outcomes] == [["a"], ["b"], ["c"], ["d"]]
    assert (warnings.filters, warnings.showwarning) == before


def test_a_dask_cluster_gives_the_same_files(tmp_path, cluster):
    assert results(tmp_path / "dask", scheduler=cluster) == results(tmp_path / "one", jobs=1)
    processes = {pid for _, pid in Workers(scheduler=cluster).run("", [os.getpid] * 50)}
    assert len(processes - {os.getpid()}) == 2


def test_a_clusters_errors_and_warnings_reach_the_caller(tmp_path, cluster):
    with pytest.raises(SipsGymError, match="unknown goal 'green gem'"):
        generate(tmp_path / "a.jsonl", HALL, goal="green gem", scheduler=cluster)
    with pytest.warns(SipsGymWarning, match="look out") as caught:
        list(Workers(scheduler=cluster).run("", [partial(warn, "look out")] * 3))
    assert len(caught.list) == 1


def test_a_scheduler_that_is_not_there_is_an_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(SipsGymError, match="cannot reach a Dask scheduler"):
            list(Workers(scheduler=f"127.0.0.1:{ours.getsockname()[1]}").run("", [os.getpid]))


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_run_keeps_its_episodes_and_resumes(tmp_path):
    path = tmp_path / "a.jsonl"
    command = [sys.executable, "-m", "sips_gym", "generate", "sips_gym/Taxi-v0", "-o", path, "--jobs", "1"]
    with subprocess.Popen([*command, "--episodes", "20000"]) as run:
        while run.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 5):
            time.sleep(0.01)
        run.kill()
    assert run.returncode == -signal.SIGKILL
    kept, totals = path.read_bytes().count(b"\n") - 1, []
    generate(
        path, "sips_gym/Taxi-v0", episodes=kept + 2, jobs=1, progress=lambda *args: totals.append(args[2])
    )
    fresh = generate(tmp_path / "b.jsonl", "sips_gym/Taxi-v0", episodes=kept + 2, jobs=1)
    assert max(totals) <= 2
    assert read_trajectories(path).episodes == fresh.episodes


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_workers_end_with_a_parent_that_is_killed():
    code = (
        "import functools, time; from sips_gym.workers import Workers\n"
        "for _ in Workers(2).run('', [functools.partial(time.sleep, s) for s in (0, 600)]): print(flush=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        run.stdout.readline()
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()

    def alive():
        found = []
        for child in children:
            with suppress(psutil.NoSuchProcess):
                found += [child] * (child.status() != psutil.STATUS_ZOMBIE)
        return found

    deadline = time.monotonic() + 60
    while alive() and time.monotonic() < deadline:
        time.sleep(0.1)
    for child in (orphans := alive()):
        child.kill()
    assert len(children) >= 2
    assert not orphans


@pytest.mark.skipif(sys.platform != "linux", reason="needs process groups and memory maps")
def test_ctrl_c_while_the_workers_start_prints_nothing():
    code = (
        "import functools, signal, time; from sips_gym.workers import Workers\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try: list(Workers(2).run('', [functools.partial(time.sleep, 600)] * 2))\n"
        "except KeyboardInterrupt: pass"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        # Two of the children track resources. A worker that has loaded NumPy is still importing.
        while run.poll() is None and not (
            len(children := psutil.Process(run.pid).children()) == 4
            and any("numpy" in part.path for part in max(children, key=lambda child: child.pid).memory_maps())
        ):
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGINT)
        assert run.communicate()[1] == b""
