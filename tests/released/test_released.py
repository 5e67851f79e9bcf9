"""What each release offered and stored keeps working.

Each folder here is named after a release's commit, and its files were written by that release. Never edit or
remake them: users have others like them. To add the next release, check it out and run

    python -m tests.released.files tests/released/COMMIT

The trajectory files of 4a154bb, which have version 1, are in tests/trajectories/version_1.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from sips_gym.assistance import Helper, evaluate_helpers, make_helper_env
from sips_gym.experiments import generate, infer_trajectories
from tests.released import files, surface

HERE = Path(__file__).parent
# Defaults that were tuned anew. Every value that a program can pass still means what it did.
RETUNED = {
    "sips_gym.assistance.evaluate_helpers": ["max_steps"],
    "sips_gym.SpatialSIPS": ["stride", "goal_switch"],
}


def each(pattern):
    """Run a test on every release's files that match a pattern."""
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.stem}")


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def read_lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def breaks(old, new):
    """Return the parameters that make a call written for `old` fail, or mean something else, under `new`."""
    old, new = ([tuple(text.split(" ", 2)) for text in described] for described in (old, new))
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    broken = []
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = by_name.pop(name, (None, None, None))
        is_moved = kind == "positional_or_keyword" and (new_place, new_kind) != (place, kind)
        if new_kind is None or is_moved or default not in ("required", new_default):
            broken.append(name)
    return broken + [
        n for n, (_, kind, default) in by_name.items() if default == "required" and "var" not in kind
    ]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["a positional_or_keyword 1", "b keyword_only 2"], []),
        (["b positional_or_keyword 2", "a positional_or_keyword 1"], ["a"]),
        (["a positional_or_keyword 3"], ["a"]),
        (["a positional_or_keyword 1", "b keyword_only required"], ["b"]),
        ([], ["a"]),
    ],
)
def test_the_comparison_finds_breaks(new, broken):
    assert breaks(["a positional_or_keyword 1"], new) == broken


@each("surface.json")
def test_names_and_arguments(path):
    now, released = surface.names(), read_json(path)["names"]
    assert [name for name in released if name not in now] == []
    changed = {name: found for name, old in released.items() if (found := breaks(old, now[name]))}
    assert changed == {name: retuned for name, retuned in RETUNED.items() if name in released}


@each("surface.json")
def test_a_subclass_has_no_more_to_write(path):
    released = read_json(path)
    old_names = {name.rpartition(".")[2] for name in released["names"]}
    for name, methods in surface.abstract_methods().items():
        if name in old_names:
            assert set(methods) <= set(released["abstract methods"].get(name, ())), name


@each("surface.json")
def test_commands_and_flags(path):
    now = surface.commands()
    for command, flags in read_json(path)["commands"].items():
        assert set(flags) <= set(now[command]), command


@each("surface.json")
def test_spaces_and_action_ids(path):
    for env_id, old in read_json(path)["envs"].items():
        now = surface.env(env_id)
        assert breaks(old.pop("arguments"), now.pop("arguments")) == [], env_id
        assert now == old, env_id


@each("*.jsonl")
def test_a_trajectory_file_opens_whole_and_replays(path):
    file, (header, *lines) = files.opened(path), read_lines(path)
    assert (file.setup.env.to_json(), file.agent) == (header["env"], header["agent"])
    for found, line in zip(infer_trajectories(file), lines, strict=True):
        episode = found.episode
        assert (episode.number, list(episode.actions)) == (line["episode"], line["actions"])
        assert list(episode.checks) == line["checks"].split()
        for field in ("seed", "options", "goal", "goal_name", "outcome"):
            assert getattr(episode, field) == line[field]
        assert len(found.posteriors) == len(line["actions"]) + 1


@each("*.jsonl")
def test_a_trajectory_file_resumes(path, tmp_path):
    copy = Path(shutil.copy(path, tmp_path))
    generate(copy, **files.TRAJECTORIES[path.stem], episodes=files.EPISODES + 1, jobs=1)
    assert read_lines(copy)[1:-1] == read_lines(path)[1:]


@each("posteriors.json")
def test_prp_and_the_fitted_observer_give_the_posteriors_that_they_gave(path):
    for name, released in read_json(path).items():
        now = files.posteriors(path.parent, name)
        for observer, episodes in released.items():
            for new, old in zip(now[observer], episodes, strict=True):
                np.testing.assert_allclose(new, old, rtol=0, atol=1e-9, err_msg=f"{observer} on {name}")


@each("*.zip")
@pytest.mark.filterwarnings("error")  # Stable-Baselines3 only warns if it cannot unpickle the schedule.
def test_a_saved_helper_loads_acts_and_trains_on(path):
    env_id, arguments = files.HELPERS[path.stem]
    model = MaskablePPO.load(path, make_helper_env(env_id, **arguments), device="cpu", **files.SMALL_PPO)
    assert model.lr_schedule(0.5) == pytest.approx(1.5e-3)
    saved = dict(np.load(path.with_name(f"{path.stem}-choices.npz")))
    chosen = {key: saved.pop(key) for key in ("actions", "logits") if key in saved}
    now = files.choices(model, saved)
    for key, old in chosen.items():
        np.testing.assert_allclose(now[key], old, atol=1e-5)  # The networks have single precision.
    helpers = {"saved": Helper(model, "sips")}
    assert evaluate_helpers(env_id, helpers, episodes=1, baselines=False, **arguments)
    assert model.learn(16).num_timesteps == 16


@each("helper-*.zip")
def test_a_saved_helper_is_shown_what_it_was_shown(path):
    saved = np.load(path.with_name(f"{path.stem}-choices.npz"))
    for key, observations in files.first_observations(path.stem).items():
        np.testing.assert_allclose(observations, saved[key], atol=1e-6)
