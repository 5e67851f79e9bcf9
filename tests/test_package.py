"""The package's layers, and what importing it costs."""

import ast
import importlib.metadata
import subprocess
import sys
from pathlib import Path

import pytest

import sips_gym
from sips_gym.extras import require
from tests.cli import running

LAYERS = [
    "pddl",
    "planning",
    "agents",
    "inference",
    "baselines",
    "observers",
    "envs",
    "wrappers",
    "assistance",
    "trajectories",
    "fitting",
    "pictures",
    "experiments",
    "cli",
]
PUBLIC = ["", ".baselines", ".assistance", ".experiments", ".wrappers.adapters"]
EXTRAS = {
    "torch",
    "stable_baselines3",
    "minigrid",
    "pddlgym",
    "dask",
    "matplotlib",
    "typer",
    "rich",
    "joblib",
    "gymnasium_robotics",
    "lbforaging",
    "minari",
    "pettingzoo",
}


def imported_by(layer):
    folder = Path(sips_gym.__file__).with_name(layer)
    for path in folder.rglob("*.py") if folder.is_dir() else [folder.with_suffix(".py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_above_it(layer):
    forbidden = tuple(f"sips_gym.{lower}." for lower in LAYERS[LAYERS.index(layer) + 1 :])
    if layer in LAYERS[: LAYERS.index("envs")]:
        forbidden += ("gymnasium",)
    names = set(imported_by(layer))
    assert names
    assert not {name for name in names if f"{name}.".startswith(forbidden)}


def loaded_after(code):
    output = subprocess.check_output(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], text=True
    )
    return set(output.split())


def test_importing_loads_neither_numba_nor_any_extra():
    assert not loaded_after("import sips_gym") & (EXTRAS | {"numba"})


def test_inference_loads_no_extra():
    code = (
        "import gymnasium, sips_gym; env = sips_gym.GoalInferenceWrapper(gymnasium.make('sips_gym/Taxi-v0'));"
        "env.reset(); env.step(0); sips_gym.infer_goals"
    )
    assert not loaded_after(code) & EXTRAS


@pytest.mark.parametrize("package", PUBLIC)
def test_every_public_name_loads(package):
    module = importlib.import_module(f"sips_gym{package}")
    assert all(getattr(module, name) is not None for name in module.__all__)
    assert not hasattr(module, "no_such_name")


def test_a_missing_extra_gives_the_command_that_installs_it():
    with pytest.raises(sips_gym.SipsGymError, match=r'pip install "\.\[rl\]"'):
        require("a_package_that_is_not_installed", "rl")


@pytest.mark.parametrize(("python", "is_too_new"), [((3, 12), False), ((3, 13), True)])
def test_a_missing_pddlgym_names_the_pythons_that_it_installs_on(python, is_too_new, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", python)
        with pytest.raises(sips_gym.SipsGymError) as caught:
            require("a_package_that_is_not_installed", "pddlgym")
    assert ("Python 3.11 or 3.12" in str(caught.value)) == is_too_new


def test_the_command_gives_the_installed_version():
    assert running.sips_gym("--version") == f"sips-gym {importlib.metadata.version('sips-gym')}\n"


@pytest.mark.parametrize("name", ["envs", "wrappers", "baselines"])
def test_the_top_folder_links_to_the_subpackages_that_people_look_for(name):
    root = Path(__file__).parents[1]
    assert (root / name).resolve() == (root / "sips_gym" / name).resolve()
