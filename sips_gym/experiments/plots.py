"""What the suites' plots share: one style, and one colour for each observer."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure

from sips_gym.envs.rendering import palette
from sips_gym.experiments.published import SUFFIX
from sips_gym.experiments.tables import Table, TableCell
from sips_gym.planning.arrays import Floats
from sips_gym.scores import Estimate, SampleMean

_Row = Sequence[TableCell]
_Rows = list[_Row]
_STYLES = {
    "sips": (palette.BLUE, "o"),
    "sips-paper": (palette.RED, "s"),
    "sips-human": (palette.SKY, "P"),
    "birl": (palette.GREEN, "^"),
    "birl-unbiased": (palette.SILVER, "v"),
    "birl-oracle": (palette.PURPLE, "<"),
    "prp": (palette.ORANGE, "D"),
}
GUESS = "a guess"
GUESS_STYLE: dict[str, Any] = {"label": GUESS, "color": palette.SLATE, "linestyle": ":"}
_SPARE_STYLES = [(palette.INK, "X"), (palette.BRASS, "*"), (palette.SLATE, "p"), (palette.WOOD, "h")]
_RC_PARAMS: dict[Any, Any] = {
    "text.parse_math": False,  # a "$" in a user's name is only a "$"
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": palette.MIST,
    "legend.frameon": False,
    "lines.markersize": 5,
}


def draw(table: Table) -> Figure:
    """Return the plot of a table that has one, in the style that all share."""
    assert table.draw is not None
    with mpl.rc_context(_RC_PARAMS):
        return table.draw(table)


def plot(table: Table) -> bytes | None:
    """Return a table's plot as a PNG, if it has one."""
    if table.draw is None or not table.rows:
        return None
    with mpl.rc_context(_RC_PARAMS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(table).savefig(picture := io.BytesIO(), format="png", dpi=130)
    return picture.getvalue()


def panels(
    groups: Mapping[str, _Rows], *, across: int, size: tuple[float, float], share: bool = True
) -> tuple[Figure, list[tuple[Axes, _Rows]]]:
    """Return a figure, and a titled panel with each group's rows. `size` is that of one panel, in inches."""
    across = min(across, len(groups))
    down = math.ceil(len(groups) / across)
    figure = Figure((max(size[0] * across, 3.8), size[1] * down), layout="constrained")
    figure.subplots(down, across, sharey=share)
    for unused in figure.axes[len(groups) :]:
        unused.remove()
    for axes, title in zip(figure.axes, groups, strict=True):
        axes.set_title(title)
        axes.grid()
    return figure, list(zip(figure.axes, groups.values(), strict=True))


def with_legend(figure: Figure, error_bars: str = "one standard error") -> Figure:
    """Put the first panel's legend beneath them all, with what the error bars show if there are any."""
    across = int(figure.get_figwidth() / 1.5)
    lines = [each for axes in figure.axes for each in axes.containers if isinstance(each, ErrorbarContainer)]
    title = f"Error bars show {error_bars}" if any(each.has_xerr or each.has_yerr for each in lines) else None
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=across, title=title)
    return figure


def diagonal(axes: Axes, x: str, y: str) -> None:
    """Label a panel that compares two probabilities, and mark where they would be equal."""
    axes.axline((0, 0), slope=1, color=palette.SILVER, linewidth=0.8, zorder=1)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xlabel=x, ylabel=y)


def line(axes: Axes, x: Sequence[Any], cells: _Row, style: dict[str, Any]) -> None:
    """Draw a row of cells as a line, with their standard errors or intervals as error bars."""
    means, errors = means_and_errors(cells)
    axes.errorbar(x, means, errors if errors.any() else None, **style, linewidth=1.4, elinewidth=0.8)


def means_and_errors(cells: Iterable[TableCell]) -> tuple[Floats, Floats]:
    """Return the means of some cells, and how far their error bars reach down and up: shape (2, cells)."""
    columns = np.array([_mean_and_reaches(cell) for cell in cells], np.float64).T
    return columns[0], np.nan_to_num(columns[1:], posinf=0.0).clip(0)


def _mean_and_reaches(cell: TableCell) -> tuple[TableCell, float, float]:
    if isinstance(cell, Estimate):
        return cell.mean, cell.mean - cell.low, cell.high - cell.mean
    if isinstance(cell, SampleMean):
        return cell.mean, cell.error or 0.0, cell.error or 0.0
    return cell, 0.0, 0.0


def styles(labels: Iterable[TableCell]) -> dict[TableCell, dict[str, Any]]:
    """Return each label's line style. An observer keeps its colour and marker. Published rows are dashed."""
    known, by_label = dict(_STYLES), {}
    for label in dict.fromkeys(labels):
        name = str(label).removesuffix(SUFFIX)
        colour, marker = known.setdefault(
            name, _SPARE_STYLES[(len(known) - len(_STYLES)) % len(_SPARE_STYLES)]
        )
        hollow = {} if name == label else {"linestyle": "--", "markerfacecolor": palette.WHITE}
        by_label[label] = {
            "label": label,
            "color": colour,
            "marker": marker,
            "zorder": 3 + (name == "sips"),
            **hollow,
        }
    return by_label
