"""`sips-gym fit`: an observer for the user's own agents."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sips_gym.cli import output, runs
from sips_gym.errors import SipsGymError
from sips_gym.trajectories.files import is_trajectory_file
from sips_gym.writing import check_writable


def fit(
    sources: Annotated[
        list[Path],
        typer.Argument(
            help="Trajectory files, files of labelled paths, or goal-recognition archives (.tar.bz2)."
        ),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="The file to write.")] = Path("observer.json"),
    held_out: Annotated[float, typer.Option(help="The share of trajectories that only score the fit.")] = 0.2,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the draw of those.")] = 0,
    imports: runs.Imports = None,
    overwrite: runs.Overwrite = False,
) -> None:
    """Fit the observer to trajectories whose goals are known, and save it for --observer."""
    from sips_gym.fitting.fit import fit_observer

    runs.import_modules(imports)
    if out.exists() and not overwrite:
        raise SipsGymError(f"{out}: this file exists. Choose another name, or replace it with --overwrite")
    if out.exists() and any(source.exists() and out.samefile(source) for source in sources):
        raise SipsGymError(f"{out}: this is one of the files to fit to. Choose another name")
    check_writable(out)
    with runs.progress_bar() as progress:
        examples = [_example(source) for source in sources]
        settings = fit_observer(examples, held_out=held_out, seed=seed, progress=progress)
    settings.save(out)
    console = output.console()
    if scores := settings.held_out:
        console.print(
            f"Log loss of the true goal on {scores.examples} held-out trajectories (less is better):"
        )
        for name, loss in {"fitted": scores.fitted, "sips": scores.unfitted, "a guess": scores.guess}.items():
            console.print(f"  {name:8}{loss:5.2f}")
    console.print(f"Saved. To use it: --observer {out}", soft_wrap=True)


def _example(source: Path) -> Any:
    from sips_gym.experiments.datasets import archive_case

    return source if is_trajectory_file(source) else archive_case(source).example
