from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import StickyAction, TimeLimit

from sips_gym import SipsGymError
from sips_gym.experiments import EnvRecipe, TrainedPolicy, generate, infer_trajectories
from tests.trajectories.samples import DOWN, OPEN_LAKE, RIGHT


def recorded_through(path, env, bot, *wrappers, episodes=1):
    file = generate(path, env, TrainedPolicy(bot, wrappers=wrappers), episodes=episodes, jobs=1)
    assert len(list(infer_trajectories(path, "prp"))) == episodes
    return file.episodes


def test_a_wrapper_that_turns_the_agent_is_recorded_as_turns(path):
    wrappers = pytest.importorskip("minigrid.wrappers")
    south, east = 1, 0
    moves = iter([south, south, east, east])
    (episode,) = recorded_through(
        path, "MiniGrid-Empty-5x5-v0", lambda _: next(moves), wrappers.MoveActionWrapper
    )
    left, right, forward = 0, 1, 2
    assert (episode.actions, episode.outcome) == (
        (right, forward, forward, left, forward, forward),
        "reached",
    )


def test_a_wrapper_that_draws_from_the_envs_generator_does_not_spoil_the_replay(path):
    slippery = EnvRecipe(OPEN_LAKE.id, {"desc": OPEN_LAKE.kwargs["desc"]}, max_steps=20)
    sticky = partial(StickyAction, repeat_action_probability=0.5)
    episodes = recorded_through(path, slippery, lambda cell: (DOWN, RIGHT)[cell % 2], sticky, episodes=3)
    assert len({episode.checks for episode in episodes}) == 3


def test_the_agents_wrappers_decide_when_an_episode_ends(tmp_path):
    short = partial(TimeLimit, max_episode_steps=3)
    (episode,) = recorded_through(tmp_path / "a", OPEN_LAKE, lambda _: RIGHT, short)
    assert (len(episode.actions), episode.outcome) == (3, "truncated")
    immortal = partial(pytest.importorskip("minigrid.wrappers").NoDeath, no_death_types=("lava",))
    lava = EnvRecipe("MiniGrid-DistShift1-v0", max_steps=9)
    (episode,) = generate(
        tmp_path / "b", lava, TrainedPolicy(lambda _: 2, wrappers=[immortal]), episodes=1, jobs=1
    ).episodes
    assert (len(episode.actions), episode.outcome) == (6, "reached")


class Restless(gym.Env):
    action_space, observation_space = gym.spaces.Discrete(2), gym.spaces.Box(0, 1)

    def reset(self, *, seed=None, options=None):
        return np.zeros(1, np.float32), {}

    def step(self, action):
        return np.random.default_rng().random(1, np.float32), 0, False, False, {}


class Teleporting(gym.Wrapper):
    def step(self, action):
        self.unwrapped.state += 1
        return self.env.step(action)


def test_an_episode_that_would_not_replay_is_never_written(path, monkeypatch):
    monkeypatch.setitem(gym.registry, "Restless-v0", gym.envs.registration.EnvSpec("Restless-v0", Restless))
    for env, wrappers in [("Restless-v0", []), ("CartPole-v1", [Teleporting])]:
        with pytest.raises(SipsGymError, match=r"episode 0, at step \d: a replay differs"):
            generate(path, EnvRecipe(env, max_steps=5), TrainedPolicy(lambda _: 0, wrappers=wrappers), jobs=1)
        assert not path.exists()
