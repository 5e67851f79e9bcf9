import pickle

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from sips_gym import GoalInferenceWrapper, SipsGymError, SipsGymWarning, Transition, World
from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.window import Window
from sips_gym.pictures.overlay import GoalPosteriorRendering

GEMS = "sips_gym/DoorsKeysGems-v0"


def make(mode="rgb_array", **kwargs):
    return GoalPosteriorRendering(GoalInferenceWrapper(gym.make(GEMS, render_mode=mode, **kwargs)))


def area(image, colour):
    return int((image == list(bytes.fromhex(colour[1:]))).all(axis=2).sum())


class Lake(World):
    goal_names = ("top right", "bottom right")

    def transitions(self, cell):
        return [Transition(0, (cell + 1) % 16)]

    def is_goal(self, cell, goal):
        return cell == (3, 15)[goal]

    def state_of(self, env, observation):
        return int(observation)


class Shifting(gym.Env):
    """Its goals and the size of its frames change with the seed, and its posterior is padded."""

    metadata = {"render_modes": ["rgb_array"]}  # noqa: RUF012
    render_mode = "rgb_array"
    observation_space = action_space = gym.spaces.Discrete(1)
    goal_posterior = np.zeros(200)

    def reset(self, *, seed=None, options=None):
        self.goal_names = [f"goal {number}\n" + "W" * 5 * seed for number in range(seed)]
        self.goal_posterior = np.pad(np.full(seed, 1 / seed), (0, 200 - seed))
        return 0, {}

    def render(self):
        return np.zeros((31 + len(self.goal_names), 45, 3), np.uint8)


def test_the_bars_follow_the_posterior_beside_the_envs_own_frame():
    env = make(layout="backtrack")
    env.reset(seed=0)
    posterior = env.step(env.unwrapped.action_index("(left)"))[-1]["goal_posterior"]
    frame, own = env.render(), env.unwrapped.render()
    assert np.array_equal(frame[:, : own.shape[1]], own)
    areas = np.array([area(frame[:, own.shape[1] :], c) for c in (palette.RED, palette.YELLOW, palette.BLUE)])
    assert areas / areas.sum() == pytest.approx(posterior, abs=0.04)


def test_frames_keep_one_even_size_whatever_the_goals():
    env, shapes = GoalPosteriorRendering(Shifting()), set()
    for goals in (2, 1, 20, 200):
        env.reset(seed=goals)
        shapes.add(env.render().shape)
    ((height, width, channels),) = shapes
    assert (height % 2, width % 2, channels) == (0, 0, 3)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_an_env_that_is_not_ours(mode, monkeypatch):
    if mode == "rgb_array":
        pytest.importorskip("pygame")
        monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    env = GoalPosteriorRendering(
        GoalInferenceWrapper(gym.make("FrozenLake-v1", render_mode=mode), world=Lake())
    )
    env.reset(seed=0)
    if mode == "ansi":
        assert env.render().count("##########.......... 0.50") == 2
    else:
        assert area(env.render()[:, 256:], palette.BLUE) > 1000


def test_a_recorded_video_shows_the_bars(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    with gym.wrappers.RecordVideo(make(), tmp_path / "videos") as env:
        env.reset(seed=0)
        first = env.render()
        env.step(0)
    (path,) = tmp_path.glob("videos/*.mp4")
    with moviepy.VideoFileClip(path) as video:
        bars = slice(env.unwrapped.render().shape[1], None)
        assert np.abs(video.get_frame(0).astype(int) - first)[:, bars].mean() < 5  # The codec is lossy.


def test_human_mode_shows_the_bars_in_the_only_window(monkeypatch):
    shown = []
    monkeypatch.setattr(Window, "show", lambda _, image, fps: shown.append(image))
    env, twin = make(mode="human"), make()
    for each in (env, twin):
        each.reset(seed=0)
        each.step(0)
    assert env.render_mode == gym.make(env.spec).render_mode == "human"
    assert len(shown) == 2
    assert np.array_equal(shown[-1], twin.render())


def test_human_mode_without_a_screen_warns():
    matplotlib.use("agg")
    with pytest.warns(SipsGymWarning, match="cannot open a window"):
        make(mode="human").reset(seed=0)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_the_checker_pickles_and_is_rebuilt_from_its_spec():
    env = make()
    check_env(env, skip_render_check=True)
    env.reset(seed=1)
    for twin in (pickle.loads(pickle.dumps(env)), gym.make(env.spec)):
        twin.reset(seed=1)
        assert np.array_equal(twin.render(), env.render())


def test_what_it_cannot_draw_is_refused():
    with pytest.raises(SipsGymError, match="needs a GoalInferenceWrapper"):
        GoalPosteriorRendering(gym.make(GEMS))
    with pytest.raises(SipsGymError, match="RenderCollection on top"):
        make(mode="rgb_array_list")
