import sys

import gymnasium as gym
import pytest
from gymnasium.wrappers import FlattenObservation, TimeLimit

from sips_gym import PDDLGymEnv, SipsGymError
from sips_gym.experiments import EnvRecipe, generate, infer_trajectories
from tests.trajectories.samples import OWN_MODULE


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: gym.make("FrozenLake-v1"), 100),
        (lambda: TimeLimit(gym.make("FrozenLake-v1"), 7), 7),
        (lambda: TimeLimit(gym.make("FrozenLake-v1", max_episode_steps=7), 50), 7),
        (lambda: gym.make("FrozenLake-v1", max_episode_steps=-1), 1000),
    ],
)
def test_the_time_limit_is_the_one_that_would_end_an_episode(make, limit):
    assert EnvRecipe.of(make()).max_steps == limit


def test_a_pddlgym_env_keeps_its_time_limit_and_is_refused_with_another_wrapper():
    pytest.importorskip("pddlgym")
    env = PDDLGymEnv("PDDLEnvBlocks-v0", problems=[0])
    assert EnvRecipe.of(TimeLimit(env, 3)).max_steps == 3
    with pytest.raises(SipsGymError, match="FlattenObservation"):
        EnvRecipe.of(FlattenObservation(env))


def test_minigrids_own_time_limit_is_not_cut_short(path):
    pytest.importorskip("minigrid")
    env = gym.make("MiniGrid-Empty-5x5-v0", max_steps=1003, agent_view_size=3)
    (episode,) = generate(path, env, lambda _: 0, episodes=1, jobs=1).episodes
    assert (len(episode.actions), episode.outcome) == (1003, "truncated")


def test_an_id_that_the_user_types_may_name_a_module_and_the_file_does_not(path, monkeypatch):
    (path.parent / "my_lakes.py").write_text(OWN_MODULE)
    monkeypatch.syspath_prepend(path.parent)
    file = generate(path, "my_lakes:MyLake-v0", episodes=1, jobs=1)
    del sys.modules["my_lakes"], gym.registry["MyLake-v0"]
    assert file.setup.env.id == "MyLake-v0"
    with pytest.raises(SipsGymError, match="cannot import 'no_such_module'"):
        EnvRecipe("no_such_module:MyLake-v0")


@pytest.mark.parametrize("name", ["SearchAndRescueLevel1-v0", "PDDLSearchAndRescueLevel2Test-v0"])
def test_pddlgyms_search_and_rescue_is_recorded(path, name):
    pytest.importorskip("pddlgym")
    generate(path, PDDLGymEnv(name, problems=[0]), episodes=1, jobs=1)
    (found,) = infer_trajectories(path)
    assert found.episode.outcome == "reached"
    assert found.posteriors[-1].argmax() == found.episode.goal


def test_a_pddlgym_env_with_no_pddl_is_refused_for_that_reason(path):
    for env in ("SmallPOSARRadius1-v0", pytest.importorskip("pddlgym").make("POSARRadius1-v0")):
        with pytest.raises(SipsGymError, match="an env with no PDDL files"):
            generate(path, env, episodes=1, jobs=1)
