import os
import subprocess
import sys

import pytest

from sips_gym import SipsGymError
from sips_gym.experiments import infer_trajectories, read_trajectories
from tests.cli.running import sips_gym

LINE = ("--env-arg", "layout=r . @ . b")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "me.jsonl"


def test_a_game_shows_the_posterior_that_its_file_gives_later(path):
    printed = sips_gym("play", *LINE, "-o", path, typed="left\nlef\n(LEFT)\n\n.\n1\nright\n")
    (found,) = infer_trajectories(path)
    assert found.action_names == ("(left)", "(left)", "(--)", "(pickup red-gem)")
    assert "did you mean 'left'?" in printed
    assert "You reached your goal after 4 steps" in printed
    shown = [line[-4:] for line in map(str.rstrip, printed.splitlines()) if "red gem  " in line]
    assert shown == [f"{found.posteriors[step, 0]:.2f}" for step in (0, 1, 1, 2, 2, 3, 4)]


def test_each_game_is_added_to_the_file_even_if_it_is_given_up(path):
    for typed in ("left\nq\nleft\n", "q\n", "right\nright\n"):
        sips_gym("play", *LINE, "-o", path, typed=typed)
    episodes = read_trajectories(path).episodes
    assert [(e.goal, len(e.actions), e.outcome) for e in episodes] == [(0, 1, "stopped"), (1, 2, "stopped")]
    with pytest.raises(SipsGymError, match="other settings"):
        sips_gym("play", "sips_gym/Taxi-v0", "-o", path, typed="q\n")


@pytest.mark.parametrize(
    ("env", "package", "typed", "actions", "picture"),
    [
        ("FrozenLake-v1", "gymnasium", "up\n", (3,), "FHFH"),
        ("MiniGrid-Empty-5x5-v0", "minigrid", "forward\nright\n", (2, 1), "[] goal square"),
    ],
)
def test_other_packages_envs_have_named_actions_and_a_picture(path, env, package, typed, actions, picture):
    pytest.importorskip(package)
    assert picture in sips_gym("play", env, "-o", path, typed=typed)
    assert read_trajectories(path).episodes[0].actions == actions


def test_a_terminal_takes_arrow_keys_and_ctrl_c_saves(path):
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "sips_gym", "play", *LINE, "--observer", "prp", "-o", path]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as game:
        for key in (b"\x1b[C", b"\x1b[A", b"\x1b[D", b"\x03"):
            screen = b""
            while b"stop" not in screen:
                screen += os.read(ours, 4096)
            while termios.tcgetattr(theirs)[3] & termios.ICANON:  # until the game reads single keys
                assert game.poll() is None
            os.write(ours, key)
    os.close(ours)
    os.close(theirs)
    assert game.returncode == 0
    assert read_trajectories(path).episodes[0].actions == ("(right)", "(left)")


def test_a_helper_is_offered_what_applies_and_learns_the_goal_only_at_the_end(path):
    env = ("sips_gym/AssistDoorsKeysGems-v0", "--goal", "blue gem")
    printed = sips_gym("play", *env, "-o", path, typed=".\n" * 100)
    assert "go-to-key key1" in printed
    assert "open door1" not in printed
    assert "Your goal" not in printed
    assert "The principal reached its goal, blue gem, after" in printed
    (found,) = infer_trajectories(path)
    assert found.goal_names[found.posteriors[-1].argmax()] == "blue gem"


def test_minigrids_picture_has_a_legend_for_each_symbol():
    pytest.importorskip("minigrid")
    printed = sips_gym("play", "MiniGrid-DoorKey-5x5-v0", "--observer", "prp", typed="q\n")
    rows = [line[:10] for line in printed.splitlines() if line.startswith("##") and "wall" not in line]
    codes = {row[place : place + 2] for row in rows for place in range(0, 10, 2)} - {". "}
    (agent,) = codes - {"##", "Ky", "Ly", "[]"}
    for entry in (
        "## wall",
        "Ky yellow key",
        "Ly yellow locked door",
        "[] goal square",
        f"{agent} you, facing",
    ):
        assert entry in printed


def test_streams_need_not_be_unicode():
    encoding = "cp1252"
    command = [sys.executable, "-m", "sips_gym", "play", *LINE, "--observer", "prp"]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    printed = subprocess.check_output(command, input=b"\x81\xe9\nleft\n", env=environment).decode(encoding)
    assert "[left] left" in printed
    assert "You stopped after 1 steps" in printed
