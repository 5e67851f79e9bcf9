import subprocess
import sys

import gymnasium as gym
import pytest

from sips_gym import SipsGymError
from sips_gym.experiments import EnvRecipe, read_trajectories
from tests.cli.running import sips_gym
from tests.trajectories.samples import DOMAIN, GOALS, OWN_MODULE, PROBLEM


@pytest.fixture
def generate(tmp_path, monkeypatch):
    def run(words):
        return sips_gym("generate", "-o", "a.jsonl", "--jobs", 1, *words.split()), read_trajectories(
            "a.jsonl"
        )

    monkeypatch.chdir(tmp_path)
    return run


def test_the_options_reach_the_file(generate):
    printed, file = generate(
        "--env-arg layout=hall --set search-noise=0.5 --set heuristic=maze "
        "--episodes 2 --goal 1 --max-steps 3"
    )
    assert printed == "a.jsonl holds 2 episodes: 2 truncated (2 distinct).\n"
    assert file.setup.env == EnvRecipe("sips_gym/DoorsKeysGems-v0", {"layout": "hall"}, 3)
    assert (file.agent["search_noise"], file.agent["heuristic"]) == (0.5, "maze")
    assert {episode.goal_name for episode in file.episodes} == {"yellow gem"}


def test_pddl_files_and_goal_lists(generate, tmp_path):
    for name, text in {"d.pddl": DOMAIN, "p.pddl": PROBLEM, "g.txt": "\n".join(GOALS)}.items():
        (tmp_path / name).write_text(text)
    file = generate("d.pddl p.pddl g.txt --agent optimal --episodes 2")[1]
    assert [episode.goal_name for episode in file.episodes] == GOALS
    file = generate("FrozenLake-v1 --goals [3,[8,9]] --agent boltzmann --episodes 2 --overwrite")[1]
    assert [episode.goal_name for episode in file.episodes] == ["state 3", "states 8, 9"]


def test_an_explorer_does_a_levels_missions(generate):
    printed, file = generate("minigrid:BabyAI-Open-v0 --agent explorer --set lapse=0.05 --episodes 3")
    assert printed.startswith("a.jsonl holds 3 episodes: 3 reached (3 distinct).")
    assert (file.agent["type"], file.agent["lapse"]) == ("Explorer", 0.05)


def test_a_saved_model_with_noise_and_a_wrapper(generate):
    env = gym.wrappers.FlattenObservation(gym.make("FrozenLake-v1"))
    pytest.importorskip("stable_baselines3").DQN("MlpPolicy", env).save("dqn")
    words = (
        "FrozenLake-v1 --agent dqn.zip --set rationality=5 --wrapper gymnasium.wrappers:FlattenObservation"
    )
    agent = generate(f"{words} --episodes 1")[1].agent
    assert (agent["policy"], agent["rationality"]) == ("DQNPolicy", 5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--agent optimol", "did you mean 'optimal'"),
        ("--set persistance=4", "did you mean 'persistence'"),
        ("--set persistence=lots", "persistence must be a number"),
        ("--set persistence", "takes NAME=VALUE"),
        ("--env-arg layuot=hall", "layuot"),
        ("--wrapper a:B", "is for a trained model"),
        ("--goals 3,15", "takes a JSON list"),
        ("domain.pddl", "by DOMAIN PROBLEM GOALS"),
        ("DoorsKeysGems-v0", "did you mean 'sips_gym/DoorsKeysGems-v0'"),
        ("CartPole-v1", "there is no model of"),
    ],
)
def test_mistakes_are_named(generate, tmp_path, words, message):
    with pytest.raises(SipsGymError, match=message):
        generate(words)
    assert not list(tmp_path.iterdir())


def test_a_users_module_gives_the_env_and_the_agent_but_only_when_it_is_named(tmp_path):
    (tmp_path / "my_lakes.py").write_text(OWN_MODULE)

    def run(words):  # -P keeps the folder off the path, as it is for the installed command
        command = [sys.executable, "-P", "-m", "sips_gym", *words.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, input="right\n")

    made = run("generate my_lakes:MyLake-v0 --agent my_lakes:east -o a.jsonl --episodes 2 --jobs 1")
    assert made.stdout == "a.jsonl holds 2 episodes: 2 reached (1 distinct).\n"
    assert "--import" in run("infer a.jsonl").stderr
    assert "state 2" in run("infer a.jsonl --import my_lakes --observer prp").stdout
    assert "You stopped after 1 steps" in run("play MyLake-v0 --import my_lakes --observer prp").stdout


def test_starting_the_command_loads_nothing_heavy():
    heavy = "{'joblib', 'matplotlib', 'torch', 'distributed', 'minigrid', 'pddlgym'}"
    code = f"import sys, sips_gym.cli; sys.exit(' '.join({heavy} & sys.modules.keys()) or None)"
    subprocess.run([sys.executable, "-c", code], check=True)
