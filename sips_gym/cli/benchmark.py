"""`sips-gym benchmark`: the paper's tables, and the other measures of the observers."""

import os
from pathlib import Path
from typing import Annotated

import typer

from sips_gym import experiments
from sips_gym.cli import output, runs
from sips_gym.experiments.published import BIRL_METHODS
from sips_gym.experiments.suites import SUITES
from sips_gym.observers import OBSERVERS

_SUITES = ", ".join(SUITES)
_OBSERVERS = f"{', '.join([*OBSERVERS, *BIRL_METHODS])}, or a file from fit"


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
    imports: runs.Imports = None,
) -> None:
    """Score the observers. It prints a summary, and saves a report with tables and plots.

    If it is stopped, the same command carries on.
    """
    runs.import_modules(imports)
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
    console = output.console()
    console.print(report.summary)
    console.print(f"\nEvery table and plot is in {report.folder / 'report.md'}", soft_wrap=True)
    if report.warnings:
        count = f"The readers and observers gave {len(report.warnings)} warnings"
        console.print(f"{count}, which are in {report.folder / 'warnings.txt'}", soft_wrap=True)


def _split(words: list[str] | None) -> list[str]:
    """Take "a,b" as two names, unless it is the name of a file."""
    lists = ([word] if os.path.isfile(word) else word.replace(",", " ").split() for word in words or ())  # noqa: PTH113
    return [name for names in lists for name in names]
