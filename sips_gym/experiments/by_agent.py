"""Tables and a plot that compare observers agent by agent. They are made from the scores of episodes."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sips_gym.errors import unknown_name
from sips_gym.experiments import plots
from sips_gym.experiments.episode_scores import Row, difference, pooled, settings_among
from sips_gym.experiments.tables import Table, TableCell, grouped

_SCORE_COLUMNS = ("observer", "Top-1", "log loss")
_LOG_SCALE_RATIO = 8  # Settings that span this factor are usually spaced by factors.
_TITLE_WIDTH = 32  # characters that fit above one panel
_MOST_TICKS = 8  # that can be read beneath one panel


def overview(name: str, rows: Sequence[Row]) -> Table:
    """Return each observer's scores on each set of episodes, beside those of a guess."""
    title = "Each observer on each set of episodes, with 95% intervals"
    table = Table(name, title, ["data", "agent", "episodes", "distinct", "reached", *_SCORE_COLUMNS])
    for data, own in grouped(rows, itemgetter("data")).items():
        episodes = _each_episode(own)
        reached = pooled(episodes, lambda row: row["outcome"] == "reached")
        agents = ", ".join(
            str(agent) for agent in grouped(episodes, itemgetter("agent")) if agent is not None
        )
        share = None if episodes[0]["outcome"] is None else reached.mean.mean
        table.rows += [
            [data, agents, reached.size, reached.distinct, share, *cells] for cells in _scores(own)
        ]
    return table


def differences(name: str, rows: Sequence[Row]) -> Table:
    """Return the first observer's scores less each other's, on each set of episodes and then on them all."""
    first, *others = grouped(rows, itemgetter("observer"))
    title = f"The scores of {first} less each rival's, paired by episode, with 95% intervals"
    table = Table(name, title, ["data", "rival", "Top-1", "log loss"])
    groups = list(grouped(rows, itemgetter("data")).items())
    for data, own in [*groups, ("all", list(rows))] if len(groups) > 1 else groups:
        for rival in others:
            table.rows.append(
                [data, rival, *(difference(own, first, rival, s) for s in ("top_1", "log_loss"))]
            )
    return table


def by_setting(name: str, rows: Sequence[Row], setting: str | None = None) -> Table:
    """Return the scores at each value of a setting, with a plot. Sets that share a value are pooled.

    By default it has each numeric setting that varies among agents of one name, or else compares the sets.
    """
    settings = settings_among(rows)
    if setting is not None and setting not in (known := [*settings, "agent", "data"]):
        raise unknown_name("setting", setting, known)
    panels = [
        (_title(agent, own, column), column, own)
        for agent, own in grouped(rows, itemgetter("agent")).items()
        for column in settings
        if setting in (None, column) and _is_worth_a_panel(own, column, is_asked_for=setting is not None)
    ]
    title = "The observers against the agent's settings"
    table = Table(name, title, ["agent", "setting", "value", *_SCORE_COLUMNS], is_detail=True, draw=_draw)
    for agent, column, own in panels or [("", setting or "data", list(rows))]:
        by_value = grouped((row for row in own if row[column] is not None), itemgetter(column))
        for value in sorted(by_value) if _are_numbers(by_value) else by_value:
            table.rows += [[agent, column, value, *cells] for cells in _scores(by_value[value])]
    return table


def _title(agent: str, rows: Sequence[Row], column: str) -> str:
    """Name the agent, and any other settings that vary in its panel, since they may be behind a trend."""
    others = [
        other
        for other in settings_among(rows)
        if other != column and _is_worth_a_panel(rows, other, is_asked_for=False)
    ]
    return f"{agent}, pooled over {', '.join(others)}" if others else str(agent)


def _is_worth_a_panel(rows: Sequence[Row], column: str, *, is_asked_for: bool) -> bool:
    values = {row[column] for row in rows} - {None}
    return bool(values) if is_asked_for else len(values) > 1 and _are_numbers(values)


def _are_numbers(values: Any) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _each_episode(rows: Sequence[Row]) -> list[Row]:
    return list({(row["data"], row["episode"]): row for row in rows}.values())


def _scores(rows: Sequence[Row]) -> Iterator[list[TableCell]]:
    """Yield `_SCORE_COLUMNS` for each observer, and for a guess."""
    for observer, own in grouped(rows, itemgetter("observer")).items():
        log_loss = pooled(own, itemgetter("log_loss")).interval(least=0.0)
        yield [observer, pooled(own, itemgetter("top_1")).rate(), log_loss]
    guesses = (lambda row: 1 / row["candidates"]), itemgetter("guess_log_loss")
    yield [plots.GUESS, *(pooled(_each_episode(rows), measure).mean.mean for measure in guesses)]


def _draw(table: Table) -> Figure:
    """Draw a column of two panels for each agent and setting: Top-1 above, and log loss beneath."""
    columns = list(grouped(table.rows, lambda row: repr(row[:2])).values())
    styles = plots.styles(row[3] for row in table.rows) | {plots.GUESS: plots.GUESS_STYLE}
    figure = Figure((max(3.4 * len(columns), 4.6), 5.4), layout="constrained")
    grid = figure.subplots(2, len(columns), sharex="col", sharey="row", squeeze=False)
    for (above, below), rows in zip(grid.T, columns, strict=True):
        agent, setting = rows[0][:2]
        places = _lay_out(below, list(dict.fromkeys(row[2] for row in rows)))
        for observer, own in grouped(rows, lambda row: str(row[3])).items():
            for axes, cell in ((above, 4), (below, 5)):
                plots.line(
                    axes, [places[row[2]] for row in own], [row[cell] for row in own], styles[observer]
                )
        above.set(title=textwrap.fill(str(agent), _TITLE_WIDTH), ylim=(0, 1.03))
        below.set_xlabel(str(setting).replace("_", " "))
    for axes in figure.axes:
        axes.grid()
    grid[0, 0].set_ylabel("Top-1 accuracy")
    grid[1, 0].set(ylabel="log loss (less is better)", ylim=(0, None))
    return plots.with_legend(figure, "95% intervals")


def _lay_out(axes: Axes, values: Sequence[Any]) -> dict[Any, float]:
    """Set up an axis for some values of a setting, and return where each lies. Text is evenly spaced."""
    if not _are_numbers(values):
        axes.set_xticks(range(len(values)), map(str, values), rotation=30, ha="right")
        return {value: place for place, value in enumerate(values)}
    if min(values) > 0 and max(values) >= _LOG_SCALE_RATIO * min(values):
        axes.set_xscale("log")
        if len(values) <= _MOST_TICKS:
            axes.set_xticks(values, [f"{value:g}" for value in values])
            axes.minorticks_off()
    return {value: value for value in values}
