"""The --plot, --storyboard and --gif options, and the writing of those pictures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from sips_gym.cli import runs
from sips_gym.envs.rendering.picture import Picture
from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Reading, Sighting
from sips_gym.inference.observer import Observer
from sips_gym.offline import posteriors, watch
from sips_gym.pictures.files import FIGURE_FORMATS, save_figure, save_gif
from sips_gym.pictures.plot import plot_posteriors
from sips_gym.pictures.storyboard import draw_storyboard
from sips_gym.pictures.task_story import TaskStory, scene
from sips_gym.planning.arrays import Floats
from sips_gym.planning.pddl_world import PDDLWorld

PlotOption = Annotated[
    Path | None, typer.Option("--plot", help="Plot the posterior to a PNG, PDF or SVG file.")
]
StoryboardOption = Annotated[
    Path | None,
    typer.Option("--storyboard", help="Draw key moments and predicted plans to a PNG, PDF or SVG file."),
]
GifOption = Annotated[
    Path | None, typer.Option("--gif", help="Write the episode and its posterior as a GIF.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]

_LAST_FRAME_REPEATS = 6  # a pause before the GIF loops


class PictureFiles(NamedTuple):
    """The path of each picture that was asked for, and whether existing files may be replaced."""

    plot: Path | None = None
    storyboard: Path | None = None
    gif: Path | None = None
    overwrite: bool = False


def watch_and_draw(
    world: PDDLWorld,
    steps: Sequence[Sighting],
    observer: Observer,
    files: PictureFiles,
    picture: Picture | None = None,
    goal_names: Sequence[str] | None = None,
) -> Floats:
    """Return the posteriors along the steps, and write the pictures that have a path.

    All paths are checked first, so a mistake in one costs no time and leaves no file behind.
    `picture` and `goal_names` are an env's own, if there is one.
    """
    plot, storyboard, gif, overwrite = files
    if not (plot or storyboard or gif):
        runs.warn_of_ignored("without --plot, --storyboard or --gif", {"--overwrite": overwrite})
    _check([(plot, FIGURE_FORMATS), (storyboard, FIGURE_FORMATS), (gif, (".gif",))], overwrite)
    if storyboard is None and gif is None:
        rows = posteriors(observer, world.initial, steps)
    else:
        moments = zip(
            [Reading(None, world.initial), *steps], watch(observer, world.initial, steps), strict=True
        )
        story = TaskStory(
            world, [scene(observer, step.action, step.state) for step, _ in moments], picture, goal_names
        )
        rows = story.posteriors
        if storyboard is not None:
            save_figure(draw_storyboard(story), storyboard)
        if gif is not None:
            frames = list(story.frames())
            save_gif(frames + frames[-1:] * _LAST_FRAME_REPEATS, gif)
    if plot is not None:
        save_figure(plot_posteriors(rows, goal_names or world.goal_names), plot)
    return rows


def _check(requests: Sequence[tuple[Path | None, Sequence[str]]], overwrite: bool) -> None:
    taken = set()
    for path, suffixes in requests:
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise SipsGymError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
        try:
            if not path.parent.is_dir():
                raise SipsGymError(f"cannot write {path}: there is no folder {path.parent}")
            if path.is_dir():
                raise SipsGymError(f"cannot write {path}: it is a folder")
            if path.exists() and not overwrite:
                raise SipsGymError(f"{path} exists; pass --overwrite to replace it")
        except OSError as error:
            raise SipsGymError(f"cannot write {path}: {error.strerror}") from None
        if path.resolve() in taken:
            raise SipsGymError(f"two pictures would both be written to {path}")
        taken.add(path.resolve())
