import os
import stat
import subprocess
import sys

import pytest

from sips_gym import SipsGymError, writing
from sips_gym.baselines import OptimalAgent
from sips_gym.experiments import generate, read_trajectories
from tests.cli.running import sips_gym
from tests.trajectories.samples import HALL

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and links")


def test_a_second_run_on_a_file_is_refused_and_the_first_loses_nothing(path):
    refusals = []

    def second_runs(what, done, total):
        for run in (
            lambda: generate(path, HALL, OptimalAgent(), jobs=1, overwrite=True),
            lambda: sips_gym("play", "-o", path, typed="q\n"),
        ):
            with pytest.raises(SipsGymError, match="another run is writing this file") as caught:
                run()
            refusals.append(caught)

    file = generate(path, HALL, episodes=2, jobs=1, progress=second_runs)
    assert (len(refusals), len(file.episodes), file.agent["type"]) == (6, 2, "BoundedPlanner")
    assert list(path.parent.iterdir()) == [path]


@posix
def test_the_lock_holds_between_processes_and_through_links_until_a_kill(recorded):
    (link := recorded.with_name("link.jsonl")).symlink_to(recorded)
    code = (
        "import pathlib, sys; from sips_gym.trajectories.journal import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code, link], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(SipsGymError, match="another run"):
            generate(recorded, HALL, episodes=4, jobs=1)
        holder.kill()
    generate(link, HALL, episodes=4, jobs=1)
    assert link.is_symlink()
    assert len(read_trajectories(recorded).episodes) == 4


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_resuming_or_replacing_keeps_permissions(recorded, mode):
    recorded.chmod(mode)
    owner = (1234, 5678) if os.getuid() == 0 else (os.getuid(), os.getgid())
    os.chown(recorded, *owner)
    for arguments in ({"episodes": 4}, {"episodes": 1, "overwrite": True}):
        generate(recorded, HALL, jobs=1, **arguments)
        status = recorded.stat()
        assert (stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid) == (mode, *owner)


@posix
def test_a_full_disk_leaves_the_old_file_and_no_temporary_file(path):
    import resource

    path.write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, limits[1]))
    try:
        with pytest.raises(SipsGymError, match="cannot be written"):
            writing.replace(path, bytes(10**7 + 1))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
