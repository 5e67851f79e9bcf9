"""The window of the "human" render mode."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from sips_gym.envs.rendering.canvas import Frame
from sips_gym.warning import warn

if TYPE_CHECKING:
    from matplotlib.backend_bases import FigureManagerBase

_DPI = 100


class Window:
    """Shows frames in a matplotlib window, which opens with the first of them.

    It uses whichever backend is current and stays out of pyplot's list of figures, so the user's own plots
    are not affected. Where no window can open, it warns once and drops the frames. A window that the
    user closes stays closed until `close` is called. A copy or an unpickled window starts unopened.
    """

    def __init__(self) -> None:
        self._manager: FigureManagerBase | None = None
        self._dropping = False
        self._last_shown = 0.0

    def __reduce__(self) -> tuple[type[Window], tuple[()]]:
        return type(self), ()

    def show(self, image: Frame, fps: float) -> None:
        """Show a frame, after waiting until the last one has been up for 1 / `fps` seconds."""
        if self._manager is None and not self._dropping:
            self._open(image)
        if self._manager is None or self._dropping:
            return
        canvas = self._manager.canvas
        # A timeout of zero or less would run the event loop for ever.
        if (wait := self._last_shown + 1 / fps - time.monotonic()) > 0:
            canvas.start_event_loop(wait)
        if not self._dropping:  # the user may have closed the window meanwhile
            canvas.figure.axes[0].images[0].set_data(image)
            canvas.draw_idle()
            canvas.flush_events()
            self._last_shown = time.monotonic()

    def close(self) -> None:
        """Close the window, if it is open."""
        if self._manager is not None:
            if not self._dropping:
                self._manager.destroy()
            self._manager, self._dropping = None, False

    def _open(self, image: Frame) -> None:
        try:
            manager = _new_manager(width=image.shape[1], height=image.shape[0])
        except (ImportError, RuntimeError) as error:
            self._dropping = True
            warn(f"cannot open a window ({error}); use render_mode='rgb_array' or 'ansi' instead")
            return
        axes = manager.canvas.figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.imshow(image)
        manager.set_window_title("sips-gym")
        manager.canvas.mpl_connect("close_event", self._on_close)
        manager.show()
        self._manager = manager

    def _on_close(self, _event: object) -> None:
        self._dropping = True


def _new_manager(width: int, height: int) -> FigureManagerBase:
    """Return an empty window of this many pixels, or raise if the current backend has no windows."""
    import matplotlib
    from matplotlib import pyplot

    # Unlike pyplot.figure, this does not become the figure that the user's next pyplot.plot draws on.
    with matplotlib.rc_context({"toolbar": "none"}):
        manager: FigureManagerBase = pyplot.new_figure_manager(  # type: ignore[no-untyped-call]
            0, figsize=(width / _DPI, height / _DPI), dpi=_DPI
        )
    if manager.canvas.required_interactive_framework is None:
        raise RuntimeError(f"there is no screen, or matplotlib's backend {pyplot.get_backend()!r} uses none")
    return manager
