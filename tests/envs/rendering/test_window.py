import pickle
import time

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import CloseEvent, FigureManagerBase
from matplotlib.backends.backend_agg import FigureCanvasAgg

from sips_gym.envs.rendering.window import Window
from sips_gym.errors import SipsGymWarning

BLACK = np.zeros((20, 40, 3), dtype=np.uint8)
GREY = BLACK + 128


@pytest.fixture(autouse=True)
def no_screen():
    matplotlib.use("agg")


@pytest.fixture
def screen(monkeypatch):
    """Make the Agg backend pass for one with windows, and list the canvases that it shows."""
    shown = []
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "test")
    monkeypatch.setattr(FigureManagerBase, "show", lambda manager: shown.append(manager.canvas))
    return shown


def test_without_a_screen_there_is_one_warning():
    window = Window()
    with pytest.warns(SipsGymWarning, match="use render_mode='rgb_array'"):
        window.show(BLACK, fps=4)
    window.show(GREY, fps=4)
    window.close()


def test_frames_fill_one_window_at_the_given_rate(screen):
    window = Window()
    window.show(BLACK, fps=20)
    start = time.monotonic()
    window.show(GREY, fps=20)
    assert time.monotonic() - start > 0.04
    (canvas,) = screen
    assert np.array_equal(np.asarray(canvas.buffer_rgba())[..., :3], GREY)


def test_the_user_s_own_plotting_is_untouched(screen):
    before = pyplot.get_fignums(), matplotlib.get_backend(), matplotlib.rcParams["toolbar"]
    Window().show(BLACK, fps=1000)
    assert (pyplot.get_fignums(), matplotlib.get_backend(), matplotlib.rcParams["toolbar"]) == before


def test_a_window_closed_by_the_user_stays_closed(screen):
    window = Window()
    window.show(BLACK, fps=1000)
    screen[0].callbacks.process("close_event", CloseEvent("close_event", screen[0]))
    window.show(GREY, fps=1000)
    assert len(screen) == 1
    window.close()
    window.show(GREY, fps=1000)
    assert len(screen) == 2


def test_an_open_window_pickles_as_an_unopened_one(screen):
    window = Window()
    window.show(BLACK, fps=1000)
    pickle.loads(pickle.dumps(window)).show(BLACK, fps=1000)
    assert len(screen) == 2
