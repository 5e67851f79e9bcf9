import numpy as np
import pytest

from sips_gym.envs.rendering import palette
from sips_gym.pictures.goals import goal_colours, goal_labels
from sips_gym.pictures.plot import plot_posteriors
from sips_gym.pictures.posterior import PosteriorPanel


def test_goals_named_for_colours_have_them():
    assert goal_colours(["blue gem", "(has red-gem)"]) == [palette.BLUE, palette.RED]


@pytest.mark.parametrize("names", [["red", "draw"], ["red ball", "red key"], ["blue", "red or blue"]])
def test_other_goals_get_colours_in_turn(names):
    assert goal_colours(names) == [palette.BLUE, palette.RED]


def test_long_names_that_differ_only_in_the_middle_stay_apart():
    labels = goal_labels([f"{'a' * 50}{n}{'z' * 50}" for n in range(200)], 30)
    assert len(set(labels)) == 200
    assert max(map(len, labels)) == 30


def test_the_least_likely_of_many_goals_share_a_bar():
    posterior = np.full(200, 0.5 / 199)
    posterior[150] = 0.5
    lines = PosteriorPanel(200).text("", [f"goal {n}" for n in range(200)], posterior).splitlines()
    assert len(lines) == 8
    assert lines[0].split() == ["goal", "150", "#" * 10 + "." * 10, "0.50"]
    assert lines[-1].split() == ["193", "others", "#" * 10 + "." * 10, "0.48"]


def test_bars_line_up_beside_coloured_text():
    text = PosteriorPanel(2).text("\x1b[41mS\x1b[0mF\nHG", ["a", "b"], np.array([1.0, 0.0]))
    assert text == f"\x1b[41mS\x1b[0mF   a {'#' * 20} 1.00\nHG   b {'.' * 20} 0.00"


@pytest.mark.parametrize("shape", [(200, 9), (200, 9, 1), (200, 9, 4)])
def test_grey_and_transparent_frames_become_rgb(shape):
    image = PosteriorPanel(1).image(np.full(shape, 7, np.uint8), ["only"], np.ones(1))
    assert np.array_equal(image[:, :9], np.full((200, 9, 3), 7))


def test_long_names_are_shown_whole_where_there_is_room():
    names = [f"deliver the parcel to the {side} gate of the old warehouse" for side in ("north", "south")]
    assert all(name in PosteriorPanel(2).text("", names, np.array([0.5, 0.5])) for name in names)
    legend = plot_posteriors([[0.5, 0.5]], names).axes[0].get_legend()
    assert [text.get_text().replace("\n", " ") for text in legend.get_texts()] == names
