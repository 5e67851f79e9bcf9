"""What the commands print. Names from users' files are always `Text`, never markup."""

import io
import sys
from collections.abc import Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from sips_gym.pictures.posterior import text_bar
from sips_gym.planning.arrays import Floats

MAX_BARS = 12
"""The most goals that get a bar, so that they fit a terminal of 24 lines."""

_BAR_WIDTH = 24


def console(*, stderr: bool = False) -> Console:
    """Return a console for the streams as they are now."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def escape_unencodable_output() -> None:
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


def posterior_bars(goal_names: Sequence[str], posterior: Floats) -> Table:
    """Return a bar for each goal."""
    table = Table.grid(padding=(0, 1))
    for name, probability in zip(goal_names, posterior.tolist(), strict=False):
        bar = Text(text_bar(probability, _BAR_WIDTH))
        bar.highlight_regex("#+", "cyan")
        bar.highlight_regex(r"\.+", "dim")
        table.add_row(Text(name, overflow="fold"), bar, f"{probability:.2f}")
    return table


def beside(picture: Text, bars: Table) -> Table:
    """Return an env's text picture with the posterior to its right."""
    table = Table.grid(padding=(0, 3))
    table.add_row(picture, bars)
    return table
