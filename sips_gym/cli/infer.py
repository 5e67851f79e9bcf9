"""`sips-gym infer`: the posterior along a list of actions."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from sips_gym.cli import output, pictures, runs
from sips_gym.errors import SipsGymError
from sips_gym.inference.replay import replay
from sips_gym.observers import OBSERVERS, observer_for
from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import read_plan
from sips_gym.pddl.syntax import spell
from sips_gym.planning.loading import load_world
from sips_gym.planning.world import Floats
from sips_gym.text import Source
from sips_gym.trajectories.replay import infer_trajectories

_ARCHIVE_SUFFIXES = (".tar", ".bz2", ".tbz2", ".gz", ".tgz")
_FORMS = "DOMAIN PROBLEM GOALS ACTIONS, or a benchmark .tar.bz2 archive, or a trajectory file"


def infer(
    files: Annotated[list[Path], typer.Argument(help=f"{_FORMS}.")],
    observer: Annotated[str, typer.Option(help=f"One of {', '.join(OBSERVERS)}.")] = "sips",
    prior: Annotated[str | None, typer.Option(help="A weight for each goal, such as 2,1,1.")] = None,
    seed: Annotated[int, typer.Option(help="The seed of the observer's randomness.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, one line an episode.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse what would only be warned about.")] = False,
    max_ground_actions: Annotated[
        int, typer.Option(help="Refuse a task that grounds to more.")
    ] = DEFAULT_LIMITS.ground_actions,
    plot: pictures.PlotOption = None,
    storyboard: pictures.StoryboardOption = None,
    gif: pictures.GifOption = None,
    overwrite: pictures.OverwriteOption = False,
    imports: runs.Imports = None,
    candidates: runs.Goals = None,
) -> None:
    """Print the posterior over goals after each action of a plan, or of each recorded episode."""
    runs.import_modules(imports)
    if len(files) == 1 and files[0].suffix.lower() not in (*_ARCHIVE_SUFFIXES, ".pddl"):
        if plot or storyboard or gif:
            raise SipsGymError(f"pictures are drawn for one PDDL plan, not for the episodes of {files[0]}")
        for found in infer_trajectories(
            files[0], observer, seed=seed, prior=_weights(prior), goals=runs.candidates(candidates)
        ):
            episode = found.episode
            facts = {"episode": episode.number, "true_goal": episode.goal}
            if not as_json:
                output.console().print(
                    f"Episode {episode.number}, whose true goal is {episode.goal_name or 'unknown'}:"
                )
            _show(found.goal_names, found.action_names, found.posteriors, as_json, facts)
        return
    if candidates is not None:
        raise SipsGymError("--goals is for a trajectory file: a plan's goals are in its GOALS file")
    limits = Limits(ground_actions=max_ground_actions)
    domain, problem, goals, actions = _sources(files, limits)
    world = load_world(domain, problem, goals, strict=strict, limits=limits)
    plan = read_plan(actions, world.task.problem, limits=limits)
    steps = replay(world, plan, strict=strict)
    watcher = observer_for(world, steps, observer, _weights(prior), seed)
    rows = pictures.watch_and_draw(
        world, steps, watcher, plot=plot, storyboard=storyboard, gif=gif, overwrite=overwrite
    )
    _show(world.goal_names, ["?" if s.action is None else spell(s.action) for s in plan], rows, as_json, {})


def _show(
    goals: Sequence[str], actions: Sequence[str], rows: Floats, as_json: bool, facts: Mapping[str, int | None]
) -> None:
    if as_json:
        typer.echo(json.dumps({**facts, "goals": goals, "actions": actions, "posteriors": rows.tolist()}))
    else:
        output.show_posteriors(goals, actions, rows)


def _sources(files: list[Path], limits: Limits) -> tuple[Source, Source, Source, Source]:
    match files:
        case [domain, problem, goals, actions]:
            return domain, problem, goals, actions
        case [path] if path.suffix.lower() in _ARCHIVE_SUFFIXES:
            archive = read_archive(path, limits=limits)
            return archive.domain, archive.problem, archive.goals, archive.actions
    raise SipsGymError(f"infer takes {_FORMS}, but got {len(files)} file(s)")


def _weights(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise SipsGymError(f"--prior takes numbers, such as 2,1,1, not {text!r}") from None
