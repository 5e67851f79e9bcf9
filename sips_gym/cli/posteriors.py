"""Posteriors as text: along one plan, for one sample, and for a file of episodes."""

from collections.abc import Iterable, Sequence

import numpy as np
from rich import box
from rich.table import Table
from rich.text import Text

from sips_gym import scores
from sips_gym.cli.output import MAX_BARS, console, posterior_bars
from sips_gym.pictures.goals import likeliest, ranked, short_names
from sips_gym.planning.arrays import Floats
from sips_gym.trajectories.replay import Inference

_LONGEST_HEADING = 14  # characters: longer ones are used only if no goal's column is then left out
_STEP_WIDTH, _WIDEST_ACTION = 10, 40  # characters: the first column with the margins, and the second
_FEWEST_COLUMNS = 3
_PROGRESS = {"at 1/4": 0.25, "1/2": 0.5, "3/4": 0.75, "end": 1.0}


def show_steps(goal_names: Sequence[str], actions: Sequence[str], posteriors: Floats) -> None:
    """Print one row for each step. Only the likeliest goals get a column, and long names go in a key."""
    numbers = [f"goal {goal}" for goal in range(len(goal_names))]
    room = console().width - _STEP_WIDTH - min(max(map(len, actions), default=0), _WIDEST_ACTION)
    are_formulas = all(name.startswith("(") for name in goal_names)  # Other names make no sense in part.
    choices = [goal_names, short_names(goal_names)] if are_formulas else [goal_names]
    headings = next((names for names in choices if _fit(names, room)), numbers)
    columns = max(_FEWEST_COLUMNS, room // _width(max(headings, key=len)))
    shown = likeliest(posteriors[1:].max(axis=0, initial=0), columns)
    table = _table()
    table.add_column("step", justify="right", no_wrap=True)
    table.add_column("action", overflow="fold")
    for goal in shown:
        table.add_column(Text(headings[goal]), justify="right", min_width=4, overflow="fold")
    for step, (action, row) in enumerate(zip(["", *actions], posteriors, strict=True)):
        cells = [
            Text(f"{row[goal]:.2f}", "bold" if step and row[goal] == row.max() else "") for goal in shown
        ]
        table.add_row(str(step), Text(action), *cells)
    out = console()
    out.print(table)
    for goal in () if headings is goal_names else shown:
        out.print(f"{headings[goal]}: {goal_names[goal]}", soft_wrap=True)
    _mention_the_rest(len(goal_names) - len(shown))


def show_ranking(goal_names: Sequence[str], posterior: Floats) -> None:
    """Print the likeliest goals in order, each with a bar."""
    shown = ranked(posterior, MAX_BARS)
    console().print(posterior_bars([goal_names[goal] for goal in shown], posterior[shown]))
    _mention_the_rest(len(goal_names) - len(shown))


def show_episodes(episodes: Iterable[Inference]) -> None:
    """Print a line for each episode, and how often the true goal was first."""
    table = _table()
    for heading in ("episode", "steps", "true goal", *_PROGRESS, "likeliest at the end"):
        table.add_column(heading, justify="right", no_wrap=heading in _PROGRESS)
    hits = []
    for names, actions, posteriors, episode in episodes:
        rows = posteriors[[round(share * len(actions)) for share in _PROGRESS.values()]]
        tied = scores.is_likeliest(rows[-1]).sum()
        best = names[rows[-1].argmax()] if tied == 1 else f"{tied} goals tie"
        truth = ["unknown", *[""] * len(rows)]
        if episode.goal is not None:
            truth = [names[episode.goal], *(f"{p:.2f}" for p in rows[:, episode.goal])]
            hits.append(scores.top_1(rows, episode.goal))
        cells = [str(episode.number), str(len(actions)), *truth, f"{best} ({rows[-1].max():.2f})"]
        table.add_row(*(Text(cell, overflow="fold") for cell in cells))
    if hits:
        table.add_section()
        table.add_row("", "", "was first in", *(f"{share:.0%}" for share in np.mean(hits, axis=0)))
    console().print(table)
    console().print("Figures are the true goal's probability. --episode N shows every step.")


def _table() -> Table:
    return Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))


def _fit(headings: Sequence[str], room: int) -> bool:
    """Tell whether the headings are short, or else all fit side by side in `room` characters."""
    longest = max(headings, key=len)
    return len(longest) <= _LONGEST_HEADING or len(headings) * _width(longest) <= room


def _width(heading: str) -> int:
    return len(max(heading, "0.00", key=len)) + 2


def _mention_the_rest(count: int) -> None:
    if count:
        console().print(f"{count} less likely goals are left out; --json has them all.")
