import io

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, PDDLEnv, SipsGymError
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.envs.rendering import palette
from sips_gym.pictures.storyboard import key_steps, plot_path_storyboard, plot_storyboard

CORRIDOR = "r . . @ . . b\n# # # . # # #"
OTHER_GOALS = ["(has red-gem)", "(or (has blue-gem) (= (x) 6))"]
LAMPS = """(define (domain lamps) (:predicates (lit ?lamp))
  (:action switch :parameters (?lamp) :precondition (not (lit ?lamp)) :effect (lit ?lamp)))"""


def panels(figure):
    return [axes for axes in figure.axes if axes.get_title()]


def texts(axes):
    return [text.get_text() for text in axes.texts if text.get_text() != "■"]


@pytest.mark.parametrize("goals", [None, OTHER_GOALS, lambda env: OTHER_GOALS])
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
    fact, heading, action, *_ = texts(panels(figure)[1])
    assert (fact, heading[5:], action) == ("(lit desk)", names[0], "then (switch hall)")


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


def test_any_env_is_drawn_as_it_renders_and_keeps_its_render_mode():
    env = GoalInferenceWrapper(gym.make("minigrid:BabyAI-GoToLocal-v0"))
    start, end = panels(plot_storyboard(env, [2, 0], steps=[0, 2], seed=1))
    assert env.render_mode is None
    assert end.get_title() == "(b) Step 2\nleft"
    is_own = (end.images[0].get_array() == env.unwrapped.get_frame()).all(axis=2)
    assert 0.5 < is_own.mean() < 1  # The rest is shaded, since the agent has not seen it.
    assert not np.array_equal(start.images[0].get_array(), end.images[0].get_array())
    likeliest = np.argsort(-env.goal_posterior, kind="stable")[:3]
    assert texts(end) == [f"{env.goal_posterior[g]:.2f} {env.goal_names[g]}" for g in likeliest]


def test_an_env_that_renders_text_shows_what_a_terminal_would_highlight():
    lake = gym.make("FrozenLake-v1", is_slippery=False, render_mode="ansi")
    (panel,) = panels(plot_storyboard(GoalInferenceWrapper(lake, goals=[3, 15]), [2], steps=[1]))
    assert texts(panel)[:6] == ["  (Right)", "SFFF", "FHFH", "FFFH", "HFFG", " █"]
    assert panel.get_title() == "(a) Step 1\nright"


def test_a_path_is_drawn_on_its_map_with_the_first_coordinate_to_the_right():
    wall = np.zeros((6, 4), bool)
    wall[2, :2] = True
    path, goals = [(0.2, 1.2), (np.nan, 0), (1.2, 1.4), (2.2, 1.2)], {"shed": (2.5, 0.3), "gate": (0.2, 0.2)}
    posteriors = [[0.5, 0.5], [0.5, 0.5], [0.8, 0.2], [1, 0]]
    (panel,) = panels(plot_path_storyboard(path, goals, posteriors, obstacles=wall, cell_size=0.5, steps=[2]))
    assert np.array_equal(panel.images[0].get_array(), wall.T)
    assert (list(panel.images[0].get_extent()), panel.images[0].origin) == ([0, 3, 0, 2], "lower")
    assert panel.lines[0].get_xydata().tolist() == [[0.2, 1.2], [1.2, 1.4]]
    shed, gate = panel.collections[0].get_sizes()
    assert shed > 2 * gate
    with pytest.raises(SipsGymError, match="one for each row"):
        plot_path_storyboard(path[:3], goals, posteriors)


def test_a_distant_goal_is_drawn_at_the_edge_and_a_stray_fix_is_out_of_view():
    path = np.linspace((0, 0), (9, 0), 10)
    path[4] = (40, -3000)
    (panel,) = panels(plot_path_storyboard(path, [(10, 2), (1e5, 0)], steps=[9]))
    assert max(np.ptp(panel.get_xlim()), np.ptp(panel.get_ylim())) < 20
    near, far = panel.collections[0].get_offsets().tolist()
    assert near == [10, 2]
    assert far[0] == pytest.approx(panel.get_xlim()[1])


def test_the_route_to_each_likely_goal_is_drawn_round_the_walls():
    wall = np.zeros((6, 4), bool)
    wall[2, :3] = True
    goals = [(4.5, 0.5), (0.5, 3.5), (5.5, 3.5)]
    (panel,) = panels(plot_path_storyboard([(0.5, 0.5)], goals, [[0.6, 0.35, 0.05]], obstacles=wall))
    round_the_wall, straight = (line.get_xydata() for line in panel.lines if line.get_linestyle() == "--")
    assert round_the_wall[[0, -1]].tolist() == [[0.5, 0.5], [4.5, 0.5]]
    assert round_the_wall[:, 1].max() >= 3
    assert straight.tolist() == [[0.5, 0.5], [0.5, 3.5]]


@pytest.mark.parametrize("dimensions", [1, 3])
def test_of_many_goals_the_likeliest_are_listed_in_order(dimensions):
    goals, posterior = np.arange(10 * dimensions).reshape(10, -1), np.roll(np.arange(10) / 45, 3)
    figure = plot_path_storyboard(goals[:1], goals, [posterior])
    assert texts(panels(figure)[0]) == ["0.20 goal 2", "0.18 goal 1", "0.16 goal 0"]
    (legend,) = filter(None, (axes.get_legend() for axes in figure.axes))
    assert [text.get_text() for text in legend.get_texts()][2:4] == ["goal 0", "goal 9"]


def test_an_env_that_moves_among_points_needs_no_renderer():
    env = GoalInferenceWrapper(
        gym.make("MountainCar-v0"), goals=[[-1.0], [0.5]], position=lambda _, seen: seen[:1]
    )
    (panel,) = panels(plot_storyboard(env, [2] * 5, steps=[5]))
    assert panel.lines[0].get_xydata()[-1, 0] == pytest.approx(env.unwrapped.state[0])


def test_an_env_without_an_observer_is_refused():
    with pytest.raises(SipsGymError, match="under a GoalInferenceWrapper"):
        plot_storyboard(gym.make("sips_gym/Taxi-v0"), [])
