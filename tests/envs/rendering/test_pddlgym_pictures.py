import pickle

import gymnasium as gym
import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

from sips_gym import (
    GoalInferenceWrapper,
    GoalPosteriorRendering,
    PDDLGymEnv,
    SipsGymError,
    SipsGymWarning,
    plot_storyboard,
    save_gif,
)
from sips_gym.envs.rendering.frames import as_rgb
from sips_gym.envs.rendering.window import Window

pddlgym = pytest.importorskip("pddlgym")

BLOCKS = "PDDLEnvBlocks-v0"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def first_problem(name, **arguments):
    env = pddlgym.make(name, **arguments)
    env.fix_problem_index(0)
    return env


def starts_with(frame, picture):
    return np.array_equal(frame[: len(picture), : picture.shape[1]], as_rgb(picture))


def panels(figure):
    return figure.subfigs[0].axes


def test_the_bars_stand_beside_pddlgyms_picture_and_no_figure_is_left_open():
    source, users_figure = first_problem(BLOCKS), pyplot.figure()
    env = GoalPosteriorRendering(GoalInferenceWrapper(source))
    env.reset(seed=0)
    frame = env.render()
    assert (pyplot.get_fignums(), pyplot.gcf()) == ([users_figure.number], users_figure)
    assert (env.render_mode, frame.shape) == ("rgb_array", (480, 760, 3))
    assert starts_with(frame, source.render())


@pytest.mark.parametrize("has_bars", [False, True])
def test_a_video_runs_across_problems_of_different_sizes(has_bars, tmp_path):
    pytest.importorskip("moviepy")
    source = pddlgym.make("PDDLEnvRearrangement-v0")
    env = GoalInferenceWrapper(source)
    env = GoalPosteriorRendering(env) if has_bars else env
    env = gym.wrappers.RecordVideo(env, tmp_path / "videos", lambda episode: episode == 0, video_length=9)
    own_shapes = set()
    for problem in (0, 1, 2):
        source.fix_problem_index(problem)
        env.reset()
        own_shapes.add(source.render().shape)
    [(height, width, channels)] = {frame.shape for frame in env.recorded_frames}
    env.close()
    assert len(own_shapes) > 1
    assert (height % 2, width % 2, channels) == (0, 0, 3)
    assert len(list(tmp_path.glob("videos/*.mp4"))) == 1


@pytest.mark.parametrize(("name", "scale"), [(BLOCKS, 1), ("PDDLEnvHiking-v0", 255)], ids=["RGBA", "floats"])
def test_pddlgyms_own_frames_make_a_gif(name, scale, tmp_path):
    source = first_problem(name)
    source.reset()
    save_gif([frame := source.render()], tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert np.abs(np.array(gif.convert("RGB"), int) - scale * frame[..., :3]).mean() < 3


@pytest.mark.parametrize("convert", [False, True])
def test_a_storyboard_has_pddlgyms_picture_and_names_the_action(convert):
    source = pddlgym.make(BLOCKS)
    source.fix_problem_index(1)
    state, _ = source.reset()
    literal = next(a for a in sorted(source.action_space.all_ground_literals(state)) if "unstack(d" in str(a))
    if convert:  # Its ids are not those of the second problem's world.
        bare = PDDLGymEnv(source, [0, 1])
        action, options = bare.action_names.index(literal.pddl_str()), {"problem": 1}
    else:
        bare, action, options = source, literal, None
    before, after = panels(plot_storyboard(GoalInferenceWrapper(bare), [action], options=options))
    assert after.get_title() == "(b) Step 1\n(unstack d)"
    source.reset()
    assert starts_with(before.images[0].get_array(), source.render())
    assert source.step(literal)[0] != state
    assert starts_with(after.images[0].get_array(), source.render())


def test_an_env_with_no_picture_has_no_render_mode_and_a_storyboard_of_facts():
    env = GoalInferenceWrapper(first_problem("PDDLEnvGripper-v0"))
    [panel] = panels(plot_storyboard(env, []))
    assert env.render_mode is None
    assert "(at-robby rooma)" in [text.get_text() for text in panel.texts]


def test_an_env_with_no_pddl_has_a_storyboard_of_its_frames():
    source = first_problem("TinyMyopicPOSAR-v0")
    env = GoalInferenceWrapper(source, [lambda seen, at=(0, c): dict(seen)["robot"] == at for c in (1, 3)])
    _, after = panels(plot_storyboard(env, [source.right]))
    assert starts_with(after.images[0].get_array(), source.render())


@pytest.mark.parametrize("name", [BLOCKS, "PDDLEnvNavigation1-v0"])  # The second draws with a lambda.
def test_the_converted_env_draws_pddlgyms_picture_and_still_pickles(name):
    source = first_problem(name)
    source.reset()
    env = pickle.loads(pickle.dumps(PDDLGymEnv(source, render_mode="rgb_array")))
    env.reset()
    assert starts_with(env.render(), source.render())


def test_the_converted_envs_size_does_not_depend_on_what_it_draws_first():
    shapes = set()
    for problem in (0, 1, 2):
        env = PDDLGymEnv("PDDLEnvRearrangement-v0", [0, 1, 2], render_mode="rgb_array")
        env.reset(options={"problem": problem})
        shapes.add(env.render().shape)
    assert len(shapes) == 1


def test_in_human_mode_one_window_shows_the_picture_with_its_bars(monkeypatch):
    shown = []
    monkeypatch.setattr(Window, "show", lambda self, image, fps: shown.append(image.shape))
    GoalPosteriorRendering(GoalInferenceWrapper(PDDLGymEnv(BLOCKS, [0], render_mode="human"))).reset()
    assert shown == [(480, 760, 3)]


def fails(literals):
    pyplot.figure()
    raise AttributeError("no ANTIALIAS")


@pytest.mark.parametrize(("render", "cause"), [(fails, "no ANTIALIAS"), (lambda literals: None, "gave None")])
def test_a_failure_to_draw_names_its_cause(render, cause):
    source = first_problem(BLOCKS, render=render)
    env = GoalInferenceWrapper(source)
    env.reset()
    with pytest.raises(SipsGymError, match=cause):
        env.render()
    with pytest.warns(SipsGymWarning, match=cause):
        converted = PDDLGymEnv(source, render_mode="rgb_array")
    facts = PDDLGymEnv(first_problem(BLOCKS, render=None), render_mode="rgb_array")
    assert np.array_equal(converted.render(), facts.render())
    assert not pyplot.get_fignums()
