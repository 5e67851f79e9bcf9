"""What commit 4a154bb offered and stored keeps working. The files in 4a154bb/ were written by it."""

import json
from pathlib import Path

import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from sips_gym.assistance import Helper, evaluate_helpers, make_helper_env
from tests.released import surface

FOLDER = Path(__file__).parent / "4a154bb"
RELEASED = json.loads((FOLDER / "surface.json").read_text("utf-8"))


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


def test_names_and_arguments():
    now = surface.names()
    assert [name for name in RELEASED["names"] if name not in now] == []
    assert {name: found for name, old in RELEASED["names"].items() if (found := breaks(old, now[name]))} == {}


def test_a_subclass_has_no_more_to_write():
    for name, methods in surface.abstract_methods().items():
        assert set(methods) <= set(RELEASED["abstract methods"][name])


def test_commands_and_flags():
    now = surface.commands()
    for command, flags in RELEASED["commands"].items():
        assert set(flags) <= set(now[command])


@pytest.mark.parametrize("env_id", RELEASED["envs"])
def test_spaces_and_action_ids(env_id):
    now, old = surface.env(env_id), dict(RELEASED["envs"][env_id])
    assert breaks(old.pop("arguments"), now.pop("arguments")) == []
    assert now == old


@pytest.mark.filterwarnings("error")  # Stable-Baselines3 only warns if it cannot unpickle the schedule.
def test_a_saved_helper_loads_acts_and_trains_on():
    env_id = "sips_gym/AssistDoorsKeysGems-v0"
    model = MaskablePPO.load(FOLDER / "helper.zip", make_helper_env(env_id), device="cpu", n_steps=512)
    assert model.lr_schedule(0.5) == pytest.approx(1.5e-3)
    saved = np.load(FOLDER / "helper-choices.npz")
    assert (model.predict(saved["observations"], deterministic=True)[0] == saved["actions"]).all()
    assert evaluate_helpers(env_id, {"saved": Helper(model, "sips")}, episodes=1, baselines=False)
    assert model.learn(512).num_timesteps == 512
