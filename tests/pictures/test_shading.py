import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, GoalPosteriorRendering

pytest.importorskip("minigrid")

from minigrid.utils.baby_ai_bot import BabyAIBot


def shaded_tiles(env):
    """Return which tiles differ from the env's own picture, by (x, y)."""
    own, size = env.unwrapped.render(), env.unwrapped.tile_size
    frame = env.render()
    top = (len(frame) - len(own)) // 2
    return (frame[top : top + len(own), : own.shape[1]] != own).any(axis=2)[::size, ::size].T


def maze(**options):
    return gym.make("minigrid:BabyAI-GoToObjMazeS4-v0", render_mode="rgb_array", **options)


@pytest.mark.parametrize("observer", ["sips", "sips-human"])
def test_the_overlay_shades_what_babyais_bot_has_not_seen(observer):
    env = GoalPosteriorRendering(GoalInferenceWrapper(maze(), observer=observer))
    for seed in (0, 1):
        env.reset(seed=seed)
        bot = BabyAIBot(env)
        for _ in range(6):
            action = bot.replan()
            assert np.array_equal(shaded_tiles(env), ~bot.vis_mask)
            env.step(action)


def test_an_autoreset_starts_a_new_map():
    env = GoalPosteriorRendering(gym.wrappers.Autoreset(GoalInferenceWrapper(maze(max_steps=3))))
    env.reset(seed=0)
    for _ in range(4):
        env.step(0)
    (bot := BabyAIBot(env)).replan()
    assert np.array_equal(shaded_tiles(env), ~bot.vis_mask)


def test_the_agents_own_view_is_left_as_it_is():
    env = GoalPosteriorRendering(GoalInferenceWrapper(maze(agent_pov=True, agent_view_size=5)))
    env.reset(seed=0)
    assert not shaded_tiles(env).any()
