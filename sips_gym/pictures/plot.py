"""The posterior over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.envs.rendering import palette
from sips_gym.errors import SipsGymError
from sips_gym.pictures.goals import FEW_GOALS, goal_colours, goal_labels, likeliest
from sips_gym.planning.arrays import Floats, places_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties under which a name is drawn as it is written, whatever `$` or `_` it holds."""

_LABEL_LENGTH, _LEGEND_LINES = 40, 14  # in characters, and in all
_MARKERS = "osD^vPX"


def plot_posteriors(posteriors: ArrayLike, goal_names: Sequence[str], *, axes: Axes | None = None) -> Figure:
    """Plot each goal's probability against the step. The legend names the seven that peak highest.

    Args:
        posteriors: Shape (steps + 1, goals), as `infer_goals` returns. Padding beyond the names is dropped.
        goal_names: One for each goal. Goals named for colours, like "red gem", are drawn in them.
        axes: Where to draw. By default, a new figure that pyplot does not know of.

    Returns:
        The figure, for `savefig`.
    """
    table = checked_posteriors(posteriors, goal_names)
    axes = axes or new_figure(7, 2.8).add_subplot()
    named, colours = _legend_goals(table), story_colours(table, goal_names)
    lines = [_draw_line(axes, table[:, goal], colours[goal], i, len(named)) for i, goal in enumerate(named)]
    labels = goal_labels(goal_names, _LABEL_LENGTH, _LEGEND_LINES // len(named))
    entries = [labels[goal] for goal in named]
    if others := len(goal_names) - len(named):
        lines += axes.plot(np.delete(table, named, axis=1), color=palette.SILVER, lw=0.8, zorder=1.8)[:1]
        entries.append(f"{others} others" if others > 1 else "1 other")
    _add_legend(axes, lines, entries)
    _style(axes, steps=len(table) - 1)
    return axes.figure.figure  # type: ignore[return-value, unused-ignore]


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this many inches, at a resolution fit for print."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure((width, height), dpi=200, layout="constrained")).figure


def _legend_goals(posteriors: Floats) -> list[int]:
    """Return the goals that peak highest after the prior: by final probability, if some are left out."""
    named = likeliest(posteriors[-max(1, len(posteriors) - 1) :].max(axis=0), FEW_GOALS)
    return (
        named if len(named) == posteriors.shape[1] else sorted(named, key=lambda goal: -posteriors[-1, goal])
    )


def story_colours(posteriors: Floats, goal_names: Sequence[str]) -> list[str]:
    """Return each goal's colour, for all pictures of one episode."""
    return goal_colours(goal_names, only=_legend_goals(posteriors))


def checked_posteriors(posteriors: ArrayLike, names: Sequence[str]) -> Floats:
    """Return rows of probabilities as an array, without any padding. A DataFrame's columns go by name."""
    goals = len(names)
    try:
        table = np.asarray(posteriors, np.float64)
    except (TypeError, ValueError):
        raise SipsGymError("posteriors must be rows of numbers, all of one length") from None
    if table.ndim != 2 or not len(table) or not 0 < goals <= table.shape[1] or table[:, goals:].any():
        raise SipsGymError(
            f"for {goals} goal names, posteriors must have shape (steps, {goals}), not {table.shape}"
        )
    if not ((table >= 0) & (table <= 1 + 1e-6)).all():
        raise SipsGymError("posteriors must be probabilities, from 0 to 1")
    columns = [each for each in getattr(posteriors, "columns", ()) if isinstance(each, str)]
    places = places_of(names, columns[:goals], "the columns of the posteriors")
    return table[:, :goals] if places is None else table[:, places]


def _draw_line(axes: Axes, values: Floats, colour: str, index: int, count: int) -> Line2D:
    """Draw the `index`th of `count` lines. Markers are staggered, so that overlapping lines stay visible."""
    from matplotlib.patheffects import withStroke

    # The dark edge is what makes yellow show on white.
    edge = palette.blend(colour, palette.INK, 0.45)
    stride = math.ceil(len(values) / 40)
    (line,) = axes.plot(
        values, color=colour, lw=1.5, path_effects=[withStroke(linewidth=2.1, foreground=edge)]
    )
    line.set(marker=_MARKERS[index], markersize=4, markeredgewidth=0, clip_on=False)
    line.set_markevery((index * stride % len(values), count * stride))
    return line


def _add_legend(axes: Axes, lines: Sequence[Any], entries: Sequence[str]) -> None:
    # The names are set afterwards, because matplotlib would drop those that start with "_".
    legend = axes.legend(
        lines, ["goal"] * len(lines), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False,
        fontsize=9 if max(map(len, entries)) < _LABEL_LENGTH / 2 else 7.5,
    )  # fmt: skip
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry, **LITERAL)


def _style(axes: Axes, steps: int) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set(xlim=(0, steps) if steps else (-1, 1), ylim=(-0.03, 1.03), yticks=np.linspace(0, 1, 5))
    axes.set_xlabel("Step", fontsize=10)
    axes.set_ylabel("Goal probability", fontsize=10)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=9)
    axes.grid(axis="y", color=palette.MIST, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
