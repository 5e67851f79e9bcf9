"""The package's layers, and what importing it costs."""

import ast
import functools
import graphlib
import importlib.metadata
import subprocess
import sys
from pathlib import Path

import pytest

import sips_gym
from tests.cli import running

# Every folder and module at the top of the package. Each may import only those before it.
LAYERS = [
    *("errors", "warning", "extras", "lazy", "cache", "text", "writing", "signatures", "scores", "jit"),
    *("pddl", "planning", "grids", "agents", "inference", "baselines", "observers", "offline"),
    *("policies", "envs", "registration", "wrappers", "workers", "assistance", "trajectories", "fitting"),
    *("pictures", "experiments", "cli", "__main__"),
]
FIRST_WITH_GYMNASIUM = "policies"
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


ROOT = Path(sips_gym.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


@functools.cache
def imported_by(module):
    """Return the modules that one imports, even inside a function or only for its types."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found


def test_every_folder_and_module_has_a_layer():
    assert {module.split(".")[1] for module in MODULES if module != "sips_gym"} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    forbidden = tuple(f"sips_gym.{later}." for later in LAYERS[LAYERS.index(layer) + 1 :])
    if LAYERS.index(layer) < LAYERS.index(FIRST_WITH_GYMNASIUM):
        forbidden += ("gymnasium.",)
    own = [module for module in MODULES if f"{module}.".startswith(f"sips_gym.{layer}.")]
    assert not {(m, name) for m in own for name in imported_by(m) if f"{name}.".startswith(forbidden)}


def test_imports_make_no_circle():
    """The package's own module only lists the public names, and loads each on first use."""
    graph = {module: imported_by(module) for module in MODULES if module != "sips_gym"}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(graph)  # or else CycleError


def test_the_packages_own_module_gives_its_modules_only_the_version():
    """Any other name from it could come from a later layer."""
    for module, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "sips_gym":
                assert {alias.name for alias in node.names} <= {"__version__", *LAYERS}, module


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


def test_the_command_gives_the_installed_version():
    assert running.sips_gym("--version") == f"sips-gym {importlib.metadata.version('sips-gym')}\n"


@pytest.mark.parametrize("name", ["envs", "wrappers", "baselines"])
def test_the_top_folder_links_to_the_subpackages_that_people_look_for(name):
    root = Path(__file__).parents[1]
    assert (root / name).resolve() == (root / "sips_gym" / name).resolve()


@pytest.mark.parametrize(
    ("file", "text"), [("CITATION.cff", "\nversion: {}\n"), ("docs/index.md", "sips_gym-{}-py3")]
)
def test_files_that_name_the_version_have_the_current_one(file, text):
    assert text.format(sips_gym.__version__) in (Path(__file__).parents[1] / file).read_text("utf-8")
