"""Continuous envs, and those with several agents, are recorded and then watched."""

import numpy as np
import pytest

from sips_gym import SipsGymError
from sips_gym.experiments import EnvRecipe, generate, infer_trajectories


def test_each_forager_has_its_own_policy_and_any_can_be_watched(path):
    pytest.importorskip("lbforaging")
    rng, west = np.random.default_rng(), 3
    recipe = EnvRecipe("Foraging-5x5-2p-2f-v3", max_steps=6)
    file = generate(path, recipe, [lambda _: rng.integers(6), lambda _: west], episodes=12, jobs=1)
    assert {action[1] for episode in file.episodes for action in episode.actions} == {west}
    assert {episode.goal for episode in file.episodes} == {None}
    found = list(infer_trajectories(path, "prp", watch=0))
    assert [len(each.posteriors) for each in found] == [len(e.actions) + 1 for e in file.episodes]


def test_one_function_can_act_for_all_agents_in_continuous_actions(path):
    pytest.importorskip("mpe2")
    recipe = EnvRecipe("mpe/simple_spread-v4", {"N": 2, "max_cycles": 3, "continuous_actions": True})
    file = generate(path, recipe, lambda seen: dict.fromkeys(seen, np.full(5, 0.5)), episodes=1, jobs=1)
    assert file.episodes[0].actions == ({"agent_0": [0.5] * 5, "agent_1": [0.5] * 5},) * 3
    assert file.episodes[0].outcome == "truncated"


def test_a_pettingzoo_env_that_could_not_be_made_again_is_refused(path):
    spread = pytest.importorskip("mpe2.simple_spread_v4")
    wrapper = pytest.importorskip("pettingzoo.utils").BaseParallelWrapper
    for env in (spread.env(), wrapper(spread.parallel_env())):
        with pytest.raises(SipsGymError, match="cannot be made again"):
            generate(path, env, lambda seen: dict.fromkeys(seen, 0), jobs=1)
