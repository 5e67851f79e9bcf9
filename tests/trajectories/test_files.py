import dataclasses
import json
import os
import random
import shutil
import sys
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import gymnasium as gym
import pytest

from sips_gym import AgentModel, BoundedPlanner, OneStepActor, SipsGymError, SipsGymWarning
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.experiments import EnvRecipe, generate, infer_trajectories, read_trajectories
from sips_gym.trajectories import journal
from sips_gym.trajectories.files import is_trajectory_file
from tests.trajectories.samples import HALL, LAKE, edit, lines_of

VERSION_1 = Path(__file__).with_name("version_1")


@pytest.mark.parametrize(
    ("name", "package", "goals"),
    [
        ("doors.jsonl", "gymnasium", ["red gem", "yellow gem"]),
        ("own-pddl.jsonl", "gymnasium", ["(at a)", "(at e)"]),
        ("frozen-lake.jsonl", "gymnasium", ["east", "south"]),
        ("minigrid.jsonl", "minigrid", ["pick up the blue key"]),
    ],
)
def test_files_of_version_1_open_and_replay_for_ever(name, package, goals):
    """Never edit or remake these files: users have others like them."""
    pytest.importorskip(package)
    found = list(infer_trajectories(VERSION_1 / name, "prp"))
    assert [each.goal_names[each.episode.goal] for each in found] == goals
    for each in found:
        assert len(each.episode.checks) == len(each.posteriors) == len(each.action_names) + 1
        assert each.posteriors[-1].argmax() == each.episode.goal


DOORS = EnvRecipe(HALL.id, {"layout": "r D k @ . y"})
POPULATION = AgentModel([BoundedPlanner(slip=0.1, slips_like=OneStepActor()), OneStepActor(temperature=0.2)])


@pytest.mark.parametrize(
    ("name", "package", "env", "agent"),
    [
        ("doors.jsonl", "gymnasium", DOORS, None),
        ("population.jsonl", "gymnasium", DOORS, POPULATION),
        ("boltzmann.jsonl", "gymnasium", "Taxi-v4", BoltzmannAgent(rationality=50)),
        ("go-to-object.jsonl", "minigrid", "MiniGrid-GoToObject-6x6-N2-v0", OptimalAgent()),
    ],
)
def test_files_of_version_1_resume(path, name, package, env, agent):
    pytest.importorskip(package)
    if env == "Taxi-v4" and env not in gym.registry:
        pytest.skip("this Gymnasium has an older Taxi")
    shutil.copy(VERSION_1 / name, path)
    old = read_trajectories(path).episodes
    assert generate(path, env, agent, episodes=3, jobs=1).episodes[: len(old)] == old
    assert len(list(infer_trajectories(path, "prp"))) == 3


def test_a_setting_that_a_file_does_not_mention_had_its_default(path):
    header, *episodes = lines_of(VERSION_1 / "population.jsonl")
    del header["agent"]["kinds"][0]["slips_like"]["lapse"], header["agent"]["goal_switch"]
    path.write_text("".join(json.dumps(line) + "\n" for line in [header, *episodes]))
    with pytest.raises(SipsGymError, match=r"its agent.goal_switch is 0.0, not 0.5"):
        generate(path, DOORS, dataclasses.replace(POPULATION, goal_switch=0.5), jobs=1)
    assert len(generate(path, DOORS, POPULATION, episodes=3, jobs=1).episodes) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(recorded, encoding):
    expected = read_trajectories(recorded)
    header, *episodes = recorded.read_text().splitlines()
    episodes[0] = episodes[0].replace("{", '{\t"note": "café",', 1).replace('"episode": 0', '"episode": 0.0')
    recorded.write_bytes("\r\n\r\n".join(["", header, *reversed(episodes)]).encode(encoding))
    assert read_trajectories(recorded) == expected
    assert is_trajectory_file(recorded.rename(recorded.with_suffix(".txt")))


@pytest.mark.parametrize(
    ("env", "arguments"),
    [(HALL, {}), (LAKE, {"goals": [3, 8]}), (EnvRecipe("sips_gym/BlockWords-v0", max_steps=3), {})],
)
@pytest.mark.parametrize("first_line", [0, 1])
def test_whole_numbers_may_have_a_point(path, env, arguments, first_line):
    generate(path, env, episodes=2, tags={"k": 3}, jobs=1, **arguments)
    expected, lines = list(infer_trajectories(path, "prp")), path.read_text().splitlines()
    lines[first_line:] = [json.dumps(json.loads(line, parse_int=float)) for line in lines[first_line:]]
    path.write_text("\n".join(lines) + "\n")
    assert repr(read_trajectories(path).agent["tags"]) == "{'k': 3}"
    for found, before in zip(infer_trajectories(path, "prp"), expected, strict=True):
        assert repr((*found[:2], found.episode)) == repr((*before[:2], before.episode))
        assert found.posteriors.tolist() == before.posteriors.tolist()
    assert len(generate(path, env, episodes=3, tags={"k": 3}, jobs=1, **arguments).episodes) == 3


def test_a_path_beneath_a_plain_file_is_refused_as_such(recorded):
    with pytest.raises(SipsGymError, match=r"episodes\.jsonl is a file, not a folder"):
        generate(recorded / "deeper" / "a.jsonl", HALL, jobs=1)


def test_other_files_are_not_taken_for_trajectories(tmp_path):
    (tmp_path / "plan.dat").write_text("(up)\n")
    (tmp_path / "a.tar.bz2").write_bytes(b"BZh9\x01\x00")
    assert not any(is_trajectory_file(tmp_path / name) for name in ("plan.dat", "a.tar.bz2", "absent"))


@pytest.mark.parametrize(
    "start", [b"", b"a,b\n1,2\n", b'{"step": 1}\n', b'[{"step": 1}, ', "{}\n".encode("utf-16")]
)
@pytest.mark.parametrize("use", [read_trajectories, partial(generate, env=HALL)])
def test_a_large_file_of_another_kind_is_refused_at_its_start(path, start, use):
    with path.open("wb") as stream:
        stream.write(start)
        stream.truncate(900_000_000)  # sparse
    tracemalloc.start()
    try:
        with pytest.raises(SipsGymError, match=":1: this is not a sips-gym-trajectories file"):
            use(path)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_an_endless_line_is_damage_and_not_a_line_cut_short(recorded, monkeypatch):
    monkeypatch.setattr(journal, "_LONGEST_LINE", 2000)
    os.truncate(recorded, 900_000_000)
    with pytest.raises(SipsGymError, match=":5: the line is damaged"):
        read_trajectories(recorded)


@pytest.mark.parametrize(
    ("line", "fields", "message"),
    [
        (1, {"version": 3}, "format version 3, but this sips-gym reads 1 to 2"),
        (1, {"format": "other"}, "not a sips-gym-trajectories file"),
        (1, {"env": {"id": "sips_gym/Taxi-v9"}}, "did you mean 'sips_gym/Taxi-v0'"),
        (1, {"env": {"id": "sips_gym/Taxi-v0", "kwargs": {"colour": 1}}}, "cannot make .* 'colour'"),
        (1, {"env": {"id": "sips_gym/Taxi-v0", "kwargs": {"render_mode": "human"}}}, "render_mode"),
        (1, {"options": {"observer": "other.json"}}, "'observer' cannot be among a file's options"),
        (1, {"needs": "world"}, "pass world="),
        (3, {"seed": "7"}, "'seed' must be a whole number"),
        (3, {"goal": -1}, "'goal' must be a whole number from 0"),
        (3, {"goal": 7}, "goal 7 was recorded as 'yellow gem'"),
        (3, {"outcome": "reachd"}, "did you mean 'reached'"),
        (3, {"actions": ["(right)"]}, "1 actions need 2 checks"),
        (3, {"actions": ["(rigth)"], "checks": None}, r"step 1: unknown action .* did you mean '\(right\)'"),
        (3, {"episode": 0}, "episode 0 differs from the one at .*:2"),
    ],
)
def test_a_fault_is_reported_with_its_line(recorded, line, fields, message):
    edit(recorded, line, **fields)
    with pytest.raises(SipsGymError, match=f"episodes.jsonl:{line}: .*{message}"):
        list(infer_trajectories(recorded, "prp"))


def test_only_the_last_line_may_be_cut_short(recorded):
    text = recorded.read_text()
    recorded.write_text(text[:-20])
    with pytest.warns(SipsGymWarning, match=":4: the last line is cut short"):
        assert len(read_trajectories(recorded).episodes) == 2
    recorded.write_text(text.replace('"episode": 1,', '"episode": 1'))
    with pytest.raises(SipsGymError, match=":3: the line is damaged"):
        read_trajectories(recorded)


def test_an_env_id_imports_nothing(recorded, tmp_path, monkeypatch):
    (tmp_path / "my_envs.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    edit(recorded, 1, env={"id": "my_envs:sips_gym/Taxi-v0"})
    with pytest.raises(SipsGymError, match="would import a module"):
        read_trajectories(recorded)
    assert "my_envs" not in sys.modules


@pytest.mark.parametrize("name", ["doors.jsonl", "own-pddl.jsonl", "frozen-lake.jsonl"])
def test_a_mutated_file_gives_nothing_but_our_error(name, path):
    rng, refused = random.Random(0), 0
    words = (VERSION_1 / name).read_text().split(" ")
    for _ in range(150):
        mutant, place = list(words), rng.randrange(len(words))
        value = rng.choice(["null", "-1", "1e99", "[]", "{}", '""', "true", "[[1]]", "9" * 30, '{"a": 1}'])
        mutant[place] = rng.choice(["", rng.choice(words), f"{value},", f"{value},"])
        path.write_text(" ".join(mutant))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                list(infer_trajectories(path, "prp"))
        except SipsGymError:
            refused += 1
    assert refused > 75
