import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from sips_gym import SipsGymError
from sips_gym.envs.rendering import palette
from sips_gym.pictures.plot import plot_posteriors

ROWS = [[0.5, 0.5], [0.2, 0.8], [0.0, 1.0]]


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_each_gem_has_a_line_in_its_colour_and_padding_has_none():
    before = pyplot.get_fignums()
    lines = plot_posteriors(np.pad(ROWS, [(0, 0), (0, 3)]), ["yellow gem", "blue gem"]).axes[0].lines
    assert {line.get_color(): list(line.get_ydata()) for line in lines} == {
        palette.YELLOW: [0.5, 0.2, 0.0],
        palette.BLUE: [0.5, 0.8, 1.0],
    }
    assert pyplot.get_fignums() == before


def test_names_are_drawn_as_written():
    names = [r"$\nonsense{$ 5", "_hidden"]
    figure, svg = plot_posteriors(ROWS, names), io.StringIO()
    figure.savefig(svg, format="svg")
    assert legend(figure) == names
    assert all(name in svg.getvalue() for name in names)


def test_of_many_goals_the_likeliest_are_named_in_different_colours():
    rows = np.full((2, 200), 1 / 200)
    rows[1] = np.isin(np.arange(200), range(8, 64, 8)) / 7
    figure = plot_posteriors(rows, [f"goal {n}" for n in range(200)])
    assert legend(figure) == [*(f"goal {n}" for n in range(8, 64, 8)), "193 others"]
    assert len({line.get_color() for line in figure.axes[0].lines}) == 8


def test_it_draws_on_given_axes_even_a_single_row():
    axes = Figure().add_subplot()
    assert plot_posteriors(ROWS[:1], "ab", axes=axes) is axes.figure
    assert [(line.get_marker(), line.get_markevery()[0]) for line in axes.lines] == [("o", 0), ("s", 0)]


@pytest.mark.parametrize("rows", [[], [0.5, 0.5], [[1.0]], [[0.2] * 5], [[1, 0], [1]], [[np.nan, 1]], "ab"])
def test_bad_posteriors_are_refused(rows):
    with pytest.raises(SipsGymError, match="posteriors must"):
        plot_posteriors(rows, ["a", "b"])


def test_the_columns_of_a_data_frame_go_by_name():
    frame = pytest.importorskip("pandas").DataFrame({"shed": [0.5, 0.9], "gate": [0.5, 0.1]})
    gate, shed = plot_posteriors(frame, ["gate", "shed"]).axes[0].lines
    assert (gate.get_ydata()[-1], shed.get_ydata()[-1]) == (0.1, 0.9)
