"""A plot for each table that one helps to read."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from sips_gym.envs.rendering import palette
from sips_gym.experiments.benchmarks import recognition, reliability
from sips_gym.experiments.benchmarks.accuracy import QUARTILES
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.published import MARK
from sips_gym.experiments.benchmarks.tables import Cell, Table

_Rows = list[Sequence[Cell]]
_LOOKS = {
    "sips": (palette.BLUE, "o"),
    "sips-paper": (palette.RED, "s"),
    "sips-human": (palette.SKY, "P"),
    "birl": (palette.GREEN, "^"),
    "birl-unbiased": (palette.SILVER, "v"),
    "birl-oracle": (palette.PURPLE, "<"),
    "prp": (palette.ORANGE, "D"),
}
_SPARE_LOOKS = [(palette.INK, "X"), (palette.BRASS, "*"), (palette.SLATE, "p"), (palette.WOOD, "h")]
_STYLE: dict[Any, Any] = {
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


def plot(table: Table) -> bytes | None:
    """Return a table's plot as a PNG, if it has one."""
    if table.name not in _PLOTS or not table.rows:
        return None
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _PLOTS[table.name](table).savefig(picture := io.BytesIO(), format="png", dpi=130)
    return picture.getvalue()


def _accuracy(table: Table) -> Figure:
    groups = _grouped(table.rows)
    figure, panels = _panels(list(groups), across=5, size=(2.3, 2.8))
    looks = _looks(row[1] for row in table.rows)
    for axes, rows in zip(panels, groups.values(), strict=True):
        for row in rows:
            # The other published rows would crowd the panels.
            if not str(row[1]).endswith(MARK) or row[1] == "sips-paper" + MARK:
                _draw(axes, QUARTILES, row[2:5], looks[row[1]])
        axes.set(ylim=(0, 1.03), xmargin=0.1)
    panels[0].set_ylabel("P(true goal)")
    return _with_legend(figure, panels[0])


def _recognition(table: Table) -> Figure:
    figure, (axes,) = _panels(["Goal-recognition benchmark"], across=1, size=(5.6, 3.4))
    rows = _grouped(table.rows)[recognition.ALL]
    looks, shares = _looks(row[1] for row in rows), [float(name[2:]) for name in recognition.SHARES]
    for row in rows:
        _draw(axes, shares, row[2:-1], looks[row[1]])
    axes.set(xlabel="share of the plan seen", ylabel="Top-1", ylim=(0, 1.03), xticks=shares)
    axes.legend(loc="lower right")
    return figure


def _robustness(table: Table) -> Figure:
    groups, looks = _grouped(table.rows), _looks(table.columns[3:])
    figure, panels = _panels(list(groups), across=2, size=(4.6, 4.8), share=False)
    for axes, rows in zip(panels, groups.values(), strict=True):
        for number, name in enumerate(looks):
            means, errors = _figures(row[3 + number] for row in rows)
            places = np.arange(len(rows)) + 0.7 * ((number + 0.5) / len(looks) - 0.5)
            axes.errorbar(means, places, xerr=errors, **{**looks[name], "linestyle": ""}, elinewidth=0.8)
        for stripe in range(0, len(rows), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color=palette.PAPER, zorder=0)
        axes.set_yticks(range(len(rows)), [str(row[1]) for row in rows])
        axes.set(xlim=(0, 1.03), ylim=(len(rows) - 0.5, -0.5), xlabel="Top-1 at Q3")
        axes.grid(axis="y", visible=False)
    return _with_legend(figure, panels[0])


def _mismatch(table: Table) -> Figure:
    grids = _grouped(table.rows, lambda row: f"{row[0]}: {str(row[1]).partition('=')[0]}")
    figure, panels = _panels(list(grids), across=4, size=(2.7, 2.4), share=False)
    is_compared = "published" in table.columns  # and then ours are scored as the paper's are
    colours = LinearSegmentedColormap.from_list("scores", [palette.WHITE, palette.BLUE])
    for axes, rows in zip(panels, grids.values(), strict=True):
        values = [str(row[2]).partition("=")[2] for row in rows[: math.isqrt(len(rows))]]
        scores = _figures(row[-2 if is_compared else -1] for row in rows)[0].reshape(len(values), -1)
        axes.imshow(scores, cmap=colours, vmin=0.2, vmax=1, aspect="auto")
        for (y, x), score, row in zip(np.ndindex(scores.shape), scores.flat, rows, strict=True):
            text = f"{score:.2f}" + (f"\n({row[-1]:.2f})" if is_compared else "")
            axes.text(
                x, y, text, ha="center", va="center", color=palette.WHITE if score > 0.7 else palette.INK
            )
        axes.set_xticks(range(len(values)), values)
        axes.set_yticks(range(len(values)), values, rotation=90, va="center")
        axes.set(xlabel="assumed", ylabel="true")
        axes.grid(visible=False)
    figure.suptitle(
        "Top-1 at Q3" + (", counting a tie as a hit, with the paper's in brackets" if is_compared else "")
    )
    return figure


def _calibration(table: Table) -> Figure:
    figure, (axes,) = _panels([table.title], across=1, size=(3.8, 3.6))
    curves = _grouped(_grouped(table.rows)[reliability.ALL], lambda row: str(row[1]))
    for name, look in _looks(curves).items():
        _draw(axes, [row[3] for row in curves[str(name)]], [row[4] for row in curves[str(name)]], look)
    _diagonal(axes, "its probability", "share of steps at which it is right")
    axes.legend(loc="upper left")
    return figure


def _people(table: Table) -> Figure:
    clouds, looks = (
        _grouped(table.rows, lambda row: f"{row[1]}\n{row[0]}"),
        _looks(row[1] for row in table.rows),
    )
    figure, panels = _panels(list(clouds), across=len(looks), size=(2.2, 2.4))
    for axes, rows in zip(panels, clouds.values(), strict=True):
        x, y = (_figures(row[column] for row in rows)[0] for column in (2, 3))
        axes.scatter(x, y, s=10, color=looks[rows[0][1]]["color"], alpha=0.6, linewidths=0)
        _diagonal(axes, *table.columns[2:])
        axes.label_outer()
    return figure


def _panels(
    titles: Sequence[str], *, across: int, size: tuple[float, float], share: bool = True
) -> tuple[Figure, list[Axes]]:
    across = min(across, len(titles))
    down = math.ceil(len(titles) / across)
    figure = Figure((max(size[0] * across, 3.8), size[1] * down), layout="constrained")
    panels = list(figure.subplots(down, across, sharey=share, squeeze=False).flat)
    for unused in panels[len(titles) :]:
        unused.remove()
    for axes, title in zip(panels, titles, strict=False):
        axes.set_title(title)
        axes.grid()
    return figure, panels[: len(titles)]


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    across = int(figure.get_figwidth() / 1.5)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=across)
    return figure


def _diagonal(axes: Axes, x: str, y: str) -> None:
    axes.axline((0, 0), slope=1, color=palette.SILVER, linewidth=0.8, zorder=1)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xlabel=x, ylabel=y)


def _draw(axes: Axes, x: Sequence[Any], cells: Sequence[Cell], look: dict[str, Any]) -> None:
    means, errors = _figures(cells)
    axes.errorbar(x, means, errors if errors.any() else None, **look, linewidth=1.4, elinewidth=0.8)


def _figures(cells: Iterable[Cell]) -> Any:
    """Return the means and the standard errors of some cells."""
    pairs = [(cell.mean, cell.error or 0) if isinstance(cell, Estimate) else (cell, 0) for cell in cells]
    return np.array(pairs, np.float64).T


def _grouped(rows: _Rows, key: Callable[[Sequence[Cell]], str] = lambda row: str(row[0])) -> dict[str, _Rows]:
    groups: dict[str, _Rows] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _looks(labels: Iterable[Cell]) -> dict[Cell, dict[str, Any]]:
    """Give each observer the same colour and marker in every plot. Published figures are dashed."""
    known, looks = dict(_LOOKS), {}
    for label in dict.fromkeys(labels):
        name = str(label).removesuffix(MARK)
        colour, marker = known.setdefault(name, _SPARE_LOOKS[(len(known) - len(_LOOKS)) % len(_SPARE_LOOKS)])
        hollow = {} if name == label else {"linestyle": "--", "markerfacecolor": palette.WHITE}
        looks[label] = {
            "label": label,
            "color": colour,
            "marker": marker,
            "zorder": 3 + (name == "sips"),
            **hollow,
        }
    return looks


_PLOTS: dict[str, Callable[[Table], Figure]] = {
    "accuracy": _accuracy,
    "calibration-bins": _calibration,
    "mismatch": _mismatch,
    "people-ratings": _people,
    "recognition": _recognition,
    "robustness": _robustness,
}
