import importlib
import json
import pickle
import sys

import gymnasium as gym
import pytest
from gymnasium.envs.toy_text import FrozenLakeEnv

from sips_gym import SipsGymError
from sips_gym.experiments import EnvRecipe, from_minari, generate, infer_trajectories, read_trajectories
from tests.cli.running import sips_gym
from tests.trajectories.samples import by_cell, collected

REFUSAL = "name the module 'strangers'.*`import strangers` in Python, or --import strangers"


class PluginLake(FrozenLakeEnv):
    """Imports the module that an argument names: when it is made, reset or stepped."""

    def __init__(self, plugin=None, when="made"):
        super().__init__(is_slippery=False)
        self.plugin, self.when = plugin, when
        self.load("made")

    def load(self, now):
        if self.plugin and self.when == now:
            importlib.import_module(self.plugin.partition(":")[0])

    def reset(self, *, seed=None, options=None):
        self.plugin = (options or {}).get("plugin", self.plugin)
        self.load("reset")
        return super().reset(seed=seed)

    def step(self, action):
        self.load("stepped")
        return super().step(action)


@pytest.fixture(autouse=True)
def strangers(tmp_path, monkeypatch):
    (tmp_path / "strangers.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    gym.register("PluginLake-v0", f"{__name__}:PluginLake")
    yield
    del gym.registry["PluginLake-v0"]
    sys.modules.pop("strangers", None)


def write(path, kwargs, options=None, env_id="PluginLake-v0"):
    header = {"format": "sips-gym-trajectories", "version": 2, "env": {"id": env_id, "kwargs": kwargs}}
    episode = {"episode": 0, "seed": 0, "options": options, "outcome": "stopped", "actions": [2]}
    label = {"goal": 0, "goal_name": "state 3"}
    path.write_text(f"{json.dumps(header | {'goals': [3, 12]})}\n{json.dumps(episode | label)}\n")


@pytest.mark.parametrize(
    ("kwargs", "options"),
    [
        ({"plugin": "strangers"}, None),
        ({"plugin": "strangers:Thing", "when": "reset"}, None),
        ({"plugin": "strangers", "when": "stepped"}, None),
        ({"when": "reset"}, {"plugin": "strangers"}),
    ],
)
def test_a_module_is_imported_only_by_the_user(path, kwargs, options):
    write(path, kwargs, options)
    file = read_trajectories(path)
    assert file.setup.env.kwargs == kwargs
    with pytest.raises(SipsGymError, match=REFUSAL):
        list(infer_trajectories(file))
    assert "strangers" not in sys.modules
    importlib.import_module("strangers")
    assert len(list(infer_trajectories(file))) == 1


def test_highway_envs_types_of_vehicle_are_guarded(path):
    pytest.importorskip("highway_env")
    write(path, {"config": {"other_vehicles_type": "strangers.Car"}}, env_id="highway-fast-v0")
    with pytest.raises(SipsGymError, match=REFUSAL):
        read_trajectories(path).make()


def test_a_word_that_is_not_imported_or_is_of_the_envs_own_package_needs_no_consent(path, monkeypatch):
    write(path, {"plugin": "strangers", "when": "never"})
    assert len(list(infer_trajectories(path))) == 1
    monkeypatch.delitem(sys.modules, "tests.trajectories.samples")
    write(path, {"plugin": "tests.trajectories.samples"})
    assert len(list(infer_trajectories(path))) == 1


def test_consent_is_given_on_the_command_line_and_goes_to_workers(path):
    write(path, {"plugin": "strangers"})
    recipe = read_trajectories(path).setup.env
    assert "state 3" in sips_gym("infer", path, "--import", "strangers")
    sent = pickle.dumps(recipe)
    del sys.modules["strangers"]  # as in a worker
    assert pickle.loads(sent).make()


def test_a_users_own_arguments_need_no_consent_but_a_files_recipe_always_does(path, tmp_path):
    write(path, {"plugin": "strangers"})
    with pytest.raises(SipsGymError, match=REFUSAL):
        generate(tmp_path / "a", read_trajectories(path).setup.env, episodes=1, max_steps=2, jobs=1)
    assert generate(tmp_path / "a", EnvRecipe("PluginLake-v0", {"plugin": "strangers"}), episodes=1, jobs=1)


@pytest.mark.filterwarnings("ignore::UserWarning:minari")
def test_a_minari_data_set_is_guarded_too(path, store):
    pytest.importorskip("minari")
    dataset = collected(gym.make("PluginLake-v0", when="reset"), by_cell, options={"plugin": "strangers"})
    del sys.modules["strangers"]
    with pytest.raises(SipsGymError, match=REFUSAL):
        from_minari(dataset, path)
