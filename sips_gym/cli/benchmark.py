"""`sips-gym benchmark`: the paper's tables, and the other measures of the observers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from sips_gym import experiments
from sips_gym.cli import output, runs
from sips_gym.experiments.benchmarks.suites import SUITES
from sips_gym.observers import OBSERVERS

if TYPE_CHECKING:
    from sips_gym.experiments.benchmarks import tables

_SUITES = ", ".join(SUITES)
_OBSERVERS = f"{', '.join(OBSERVERS)}, birl-unbiased, birl-oracle"
_NO_WRAPPING = 1000


def benchmark(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Trajectory files, or the folder of the public data sets. By default, data is made."
        ),
    ] = None,
    suites: Annotated[list[str] | None, typer.Option("--suite", help=f"Any of {_SUITES}.")] = None,
    observers: Annotated[list[str] | None, typer.Option("--observer", help=f"Any of {_OBSERVERS}.")] = None,
    seeds: Annotated[int | None, typer.Option(help="How many seeds to average SIPS over.")] = None,
    episodes: Annotated[int | None, typer.Option(help="How many to generate for a domain and agent.")] = None,
    train_steps: Annotated[
        int | None, typer.Option(help="How long to train the RL agent; 0 for none.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The results' folder. By default, in benchmark-results/."),
    ] = None,
    jobs: runs.Jobs = None,
    scheduler: runs.Scheduler = None,
    overwrite: runs.Overwrite = False,
) -> None:
    """Score the observers, as tables, CSV and plots.

    If it is stopped, the same command carries on.
    """
    with runs.progress_bar() as progress:
        report = experiments.benchmark(
            sources or [],
            suites=_split(suites),
            observers=_split(observers),
            seeds=seeds,
            episodes=episodes,
            train_steps=train_steps,
            out=out,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    for table in report.tables.values():
        if not table.is_detail:
            _show(table)
    console = output.console()
    console.print(f"± is a standard error. The CSV files and plots are in {report.folder}", soft_wrap=True)
    if report.warnings:
        count = f"The readers and observers gave {len(report.warnings)} warnings"
        console.print(f"{count}, which are in {report.folder / 'warnings.txt'}", soft_wrap=True)


def _split(words: list[str] | None) -> list[str]:
    return [name for word in words or () for name in word.replace(",", " ").split()]


def _show(table: "tables.Table") -> None:
    """Print a table with each group as a heading, which keeps it narrow. No figure is ever cut short."""
    grid = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
    for number, heading in enumerate(table.columns[1:]):
        grid.add_column(Text(heading), justify="right" if number else "left")
    last = None
    for group, label, *cells in table.texts():
        if group != last:
            grid.add_row(Text(last := group, "bold"))
        style = "dim" if label.endswith("(published)") else ""
        grid.add_row(Text(f"  {label}"), *map(Text, cells), style=style)
    console = output.console()
    console.print(Text(table.title, "bold cyan"))
    console.width = _NO_WRAPPING
    console.print(grid, "")
