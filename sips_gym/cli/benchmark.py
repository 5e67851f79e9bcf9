"""`sips-gym benchmark`: the paper's tables, and the other measures of the observers."""

from pathlib import Path
from typing import Annotated

import typer

from sips_gym import experiments
from sips_gym.cli import output, runs
from sips_gym.cli.observers import FORMS, read_all
from sips_gym.experiments.published import BIRL_METHODS
from sips_gym.experiments.suites import SUITES
from sips_gym.observers import OBSERVERS

_SUITES = ", ".join(SUITES)
_OBSERVERS = f"{', '.join([*OBSERVERS, *BIRL_METHODS])}; {FORMS}"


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
    from sips_gym.experiments.report import where_saved

    runs.import_modules(imports)
    with runs.progress_bar() as progress:
        report = experiments.benchmark(
            sources or [],
            suites=runs.listed(suites),
            observers=read_all(observers),
            seeds=seeds,
            episodes=episodes,
            train_steps=train_steps,
            out=out,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    has_files = any(not source.is_dir() for source in sources or ())
    output.console().print(
        str(report) if has_files else f"{report.summary}\n\n{where_saved(report)}", soft_wrap=True
    )
