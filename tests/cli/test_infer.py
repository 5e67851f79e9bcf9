import json
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

from sips_gym import SipsGymError, SipsGymWarning, infer_goal_from_sample, infer_goals
from sips_gym.cli.demo import ACTIONS
from sips_gym.experiments import generate
from tests.cli.running import sips_gym
from tests.trajectories.samples import LAKE

FOLDER = Path(__file__).parents[2] / "examples" / "breakfast"
FILES = [FOLDER / name for name in ("domain.pddl", "problem.pddl", "goals.txt", "plan.txt")]


def test_json_holds_what_the_function_returns():
    found = json.loads(
        sips_gym("infer", *FILES, "--json", "--observer", "sips-paper", "--seed", 2, "--prior", "1,2,1")
    )
    assert found["goals"] == ["(made omelette)", "(made pancakes)", "(made porridge)"]
    assert found["actions"] == FILES[3].read_text().splitlines()
    np.testing.assert_array_equal(
        found["posteriors"], infer_goals(*FILES, observer="sips-paper", seed=2, prior=[1, 2, 1])
    )


def test_the_table_has_a_row_for_each_step():
    rows = [line.split() for line in sips_gym("infer", *FILES).splitlines()]
    assert ["5", "(make", "pancakes)", *(f"{p:.2f}" for p in infer_goals(*FILES)[-1])] in rows


def test_an_archive_gives_the_same_as_its_files(tmp_path):
    with tarfile.open(tmp_path / "one.tar.bz2", "w:bz2") as archive:
        for path, name in zip(FILES, ["domain.pddl", "template.pddl", "hyps.dat", "obs.dat"], strict=True):
            archive.add(path, name)
    assert sips_gym("infer", tmp_path / "one.tar.bz2", "--json") == sips_gym("infer", *FILES, "--json")


def test_a_trajectory_file_gives_a_line_for_each_episode(tmp_path):
    path = tmp_path / "taxi.jsonl"
    sips_gym("generate", "sips_gym/Taxi-v0", "-o", path, "--agent", "optimal", "--episodes", 2, "--jobs", 1)
    episodes = [json.loads(line) for line in sips_gym("infer", path, "--json").splitlines()]
    assert len(episodes) == 2
    assert all(np.argmax(episode["posteriors"][-1]) == episode["true_goal"] for episode in episodes)
    lines = [line.split() for line in sips_gym("infer", path).splitlines()]
    assert len(lines) < 12
    for episode in episodes:
        (line,) = (
            line for line in lines if line[:2] == [str(episode["episode"]), str(len(episode["actions"]))]
        )
        assert line[-1] == f"({max(episode['posteriors'][-1]):.2f})"
    steps = sips_gym("infer", path, "--episode", 1)
    assert "Episode 1, whose true goal is" in steps
    assert sum(line[:6].strip().isdigit() for line in steps.splitlines()) == len(episodes[1]["posteriors"])
    with pytest.raises(SipsGymError, match="no episode 7"):
        sips_gym("infer", path, "--episode", 7)


@pytest.mark.parametrize(("width", "heading"), [(80, "(made {})"), (50, "{}")])
def test_goals_are_headed_by_their_names_or_the_words_that_tell_them_apart(width, heading, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    expected = " ".join(["step action", *map(heading.format, ["omelette", "pancakes", "porridge"])])
    shown = " ".join(sips_gym("infer", *FILES).split())
    assert expected in shown
    assert "(made pancakes)" in shown


@pytest.mark.parametrize(
    "names", [("$1,000", "$2,000"), ("room (east), first floor", "room (west), first floor")]
)
def test_a_users_goal_names_are_shown_whole(names, tmp_path, monkeypatch):
    goals = dict(zip(names, (3, 12), strict=True))
    generate(path := tmp_path / "a.jsonl", LAKE, goals=goals, episodes=1, max_steps=3, jobs=1)
    monkeypatch.setenv("COLUMNS", "120")
    assert sips_gym("infer", path).count(names[0]) == 2  # as the true goal, and as the likeliest
    monkeypatch.setenv("COLUMNS", "50")
    assert names[1] in sips_gym("infer", path, "--episode", "0")


def test_a_sample_gives_one_posterior_and_the_warning_points_to_it(tmp_path):
    plan = tmp_path / "log.txt"
    plan.write_text("(fetch pot)\n(make porridge)\n")
    with pytest.warns(SipsGymWarning, match="log.txt:2: .*does not apply.*--sample"):
        infer_goals(*FILES[:3], plan)
    assert sips_gym("infer", *FILES[:3], plan, "--sample").startswith("(made porridge)")
    found = json.loads(sips_gym("infer", *FILES[:3], plan, "--sample", "--unfinished", "--json"))
    assert found["posteriors"] == [infer_goal_from_sample(*FILES[:3], plan, finished=False).tolist()]


def test_gaps_and_states_are_listed_and_drawn(tmp_path):
    plan = tmp_path / "log.txt"
    plan.write_text("...\n(fetch pot)\n?\n...\n(:state (has pot) (has oats) (has milk))\n")
    found = json.loads(sips_gym("infer", *FILES[:3], plan, "--json", "--storyboard", tmp_path / "story.png"))
    assert found["actions"] == ["...", "(fetch pot)", "?", "...", "(:state ...)"]
    assert np.argmax(found["posteriors"][-1]) == 2


def test_it_draws_pictures(tmp_path):
    sips_gym("infer", *FILES, "--plot", tmp_path / "plot.png", "--gif", tmp_path / "episode.gif")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "episode.gif").read_bytes().startswith(b"GIF")


def test_bad_input_ends_with_a_message_and_no_traceback(tmp_path):
    plan = tmp_path / "[bold]plan.txt"
    plan.write_text("(fetch milk)\n(fetch egs)\n")
    result = subprocess.run(
        [sys.executable, "-m", "sips_gym", "infer", *FILES[:3], plan], capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith(f"error: {plan}:2: ")
    assert "did you mean 'eggs'" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FILES[:1], "got 1 file"),
        (FILES[:2], "got 2 file"),
        ([*FILES, "--prior", "1,x"], "--prior"),
        ([*FILES, "--sample", "--observer", "prp"], "--observer does not go with --sample"),
        ([*FILES, "--unfinished"], "without --sample"),
        ([*FILES, "--episode", 0], "--episode does not go with a plan"),
        ([*FILES, "--prior", "1,1"], "2 weights"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        sips_gym("infer", *arguments)


def test_in_the_demo_the_posterior_turns_when_the_agent_does():
    lines = [line.split() for line in sips_gym("demo").splitlines()]
    rows = np.array([line[-3:] for line in lines if line and line[0].isdigit()], float)
    assert len(rows) == len(ACTIONS) + 1
    turn = ACTIONS.index("(down)")
    assert [rows[turn].argmax(), rows[turn + 5].argmax()] == [0, 2]
    assert rows[-1, 2] > 0.95
