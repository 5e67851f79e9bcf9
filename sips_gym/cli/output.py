"""What the commands print. Names from users' files are always `Text`, never markup."""

import io
import sys
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sips_gym.planning.world import Floats

_LONGEST_HEADING = 14
_MOST_COLUMNS = 8
_BAR_WIDTH = 24


def console(*, stderr: bool = False) -> Console:
    """Return a console for the streams as they are now."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def survive_any_encoding() -> None:
    """Escape what a stream cannot encode, as when Windows redirects output, instead of raising."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show_error(error: Exception) -> None:
    """Print an error on one line of standard error."""
    console(stderr=True).print(Text.assemble(("error: ", "bold red"), str(error)), soft_wrap=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Print a warning without Python's source line. It stands in for `warnings.showwarning`."""
    console(stderr=True).print(Text.assemble(("warning: ", "yellow"), str(message)), soft_wrap=True)


def show_posteriors(goal_names: Sequence[str], actions: Sequence[str], posteriors: Floats) -> None:
    """Print one row for each step. Long goal names go in a key, and only the likeliest goals get a column."""
    shown = sorted((-posteriors[1:].max(axis=0, initial=0)).argsort(kind="stable")[:_MOST_COLUMNS].tolist())
    keyed = any(len(goal_names[goal]) > _LONGEST_HEADING for goal in shown)
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    table.add_column("step", justify="right", no_wrap=True)
    table.add_column("action", overflow="fold")
    for goal in shown:
        table.add_column(Text(f"g{goal}" if keyed else goal_names[goal]), justify="right", min_width=4)
    for step, (action, row) in enumerate(zip(["", *actions], posteriors, strict=True)):
        cells = [
            Text(f"{row[goal]:.2f}", "bold" if step and row[goal] == row.max() else "") for goal in shown
        ]
        table.add_row(str(step), Text(action), *cells)
    out = console()
    out.print(table)
    for goal in shown if keyed else ():
        out.print(f"g{goal}: {goal_names[goal]}", soft_wrap=True)
    if hidden := len(goal_names) - len(shown):
        out.print(f"{hidden} less likely goals are left out; --json has them all.")


def posterior_bars(goal_names: Sequence[str], posterior: Floats) -> Table:
    """Return a bar for each goal."""
    table = Table.grid(padding=(0, 1))
    for name, probability in zip(goal_names, posterior.tolist(), strict=False):
        filled = round(probability * _BAR_WIDTH)
        bar = Text.assemble(("#" * filled, "cyan"), ("." * (_BAR_WIDTH - filled), "dim"))
        table.add_row(Text(name), bar, f"{probability:.2f}")
    return table


def beside(picture: str, bars: Table) -> Table:
    """Return an env's text picture with the posterior to its right."""
    table = Table.grid(padding=(0, 3))
    table.add_row(Text(picture, no_wrap=True), bars)
    return table
