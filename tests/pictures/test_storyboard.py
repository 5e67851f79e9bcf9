import io

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, PDDLEnv, SipsGymError
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.envs.rendering import palette
from sips_gym.pictures.storyboard import key_steps, plot_storyboard

CORRIDOR = "r . . @ . . b\n# # # . # # #"
LAMPS = """(define (domain lamps) (:predicates (lit ?lamp))
  (:action switch :parameters (?lamp) :precondition (not (lit ?lamp)) :effect (lit ?lamp)))"""


def panels(figure):
    return [axes for axes in figure.axes if axes.images]


@pytest.mark.parametrize("goals", [None, ["(has red-gem)", "(or (has blue-gem) (= (x) 6))"]])
def test_predicted_plans_are_drawn_on_the_map_in_their_goals_colours(goals):
    env = GoalInferenceWrapper(DoorsKeysGemsEnv(CORRIDOR), goals)
    (panel,) = panels(plot_storyboard(env, ["(right)"], steps=[0]))
    picture, image = env.unwrapped.picture(), panel.images[0].get_array()
    x, _ = picture.locate(env.unwrapped.problem.initial)
    for offset, colour in ((-48, palette.RED), (48, palette.BLUE)):
        assert list(bytes.fromhex(colour[1:])) in image[:, int(x) + offset].tolist()
    assert not panel.texts


def test_without_a_map_the_plans_are_listed_as_written():
    problem = "(define (problem dusk) (:objects desk hall porch) (:init))"
    names = [r"$\oops{$", "porch"]
    bare = PDDLEnv(LAMPS, problem, ["(lit desk) (lit hall)", "(lit porch)"], goal_names=names)
    figure = plot_storyboard(GoalInferenceWrapper(bare), ["(switch desk)"])
    figure.savefig(io.BytesIO(), dpi=30)
    assert [panel.get_title() for panel in panels(figure)] == [
        "(a) Step 0\nstart",
        "(b) Step 1\n(switch desk)",
    ]
    heading, _, action, *_ = (text.get_text() for text in panels(figure)[1].texts)
    assert (heading[5:], action) == (names[0], "(switch hall)")


def test_an_observer_that_predicts_nothing_gets_bare_maps():
    env = GoalInferenceWrapper(DoorsKeysGemsEnv(CORRIDOR, render_mode="rgb_array"), observer="birl")
    (panel,) = panels(plot_storyboard(env, []))
    assert np.array_equal(panel.images[0].get_array(), env.render())


def test_the_default_steps_are_the_turning_points():
    line = np.interp(range(31), [0, 5, 12, 18, 30], [0.5, 0.9, 0.1, 1.0, 1.0])
    assert key_steps(np.column_stack([line, 1 - line])) == [5, 12, 18, 30]
    assert key_steps(np.full((21, 2), 0.5)) == [5, 10, 15, 20]


@pytest.mark.parametrize("steps", [[], [2], [-1], [0.5], [0] * 9])
def test_steps_outside_the_episode_are_refused(steps):
    with pytest.raises(SipsGymError, match="to draw must be"):
        plot_storyboard(GoalInferenceWrapper(DoorsKeysGemsEnv(CORRIDOR)), [0], steps=steps)


def test_an_env_without_an_observer_is_refused():
    with pytest.raises(SipsGymError, match="under a GoalInferenceWrapper"):
        plot_storyboard(gym.make("sips_gym/Taxi-v0"), [])
