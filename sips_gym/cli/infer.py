"""`sips-gym infer`: posteriors along a plan, for a sample of a plan, or for recorded episodes."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from sips_gym.cli import observers, output, pictures, posteriors, runs
from sips_gym.errors import SipsGymError
from sips_gym.inference.custom import AnyObserver
from sips_gym.inference.replay import replay
from sips_gym.inference.sample.posterior import sample_posterior
from sips_gym.observers import make_observer
from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import PlanStep, read_plan
from sips_gym.planning.arrays import Floats
from sips_gym.planning.loading import load_world
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.text import Source
from sips_gym.trajectories.files import read_trajectories
from sips_gym.trajectories.replay import infer_trajectories

_ARCHIVE_SUFFIXES = (".tar", ".bz2", ".tbz2", ".gz", ".tgz")
_DEFAULT_OBSERVER = "sips"
_FORMS = "DOMAIN PROBLEM GOALS ACTIONS, or a benchmark .tar.bz2 archive, or a trajectory file"


class _SharedOptions(NamedTuple):
    """The options that apply to all three kinds of input."""

    prior: list[float] | None
    seed: int
    as_json: bool


def infer(
    files: Annotated[list[Path], typer.Argument(help=f"{_FORMS}.")],
    observer: observers.Option = _DEFAULT_OBSERVER,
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
    candidates: runs.GoalsOption = None,
    sample: Annotated[
        bool, typer.Option("--sample", help="Take the actions as a sample: some missing, and some wrong.")
    ] = False,
    unfinished: Annotated[
        bool, typer.Option("--unfinished", help="With --sample: the agent is still under way.")
    ] = False,
    episode: Annotated[int | None, typer.Option(help="Show every step of this episode of a file.")] = None,
) -> None:
    """Print the posterior over goals along a plan, for a sample of a plan, or for recorded episodes."""
    runs.import_modules(imports)
    options = _SharedOptions(_weights(prior), seed, as_json)
    drawing = {"--plot": plot, "--storyboard": storyboard, "--gif": gif}
    if len(files) == 1 and files[0].suffix.lower() not in (*_ARCHIVE_SUFFIXES, ".pddl"):
        _reject(f"the episodes of {files[0]}", {**drawing, "--sample": sample, "--unfinished": unfinished})
        has_limit = max_ground_actions != DEFAULT_LIMITS.ground_actions
        unused = {"--strict": strict, "--max-ground-actions": has_limit, "--overwrite": overwrite}
        runs.warn_of_ignored("for a trajectory file", unused)
        _infer_episodes(files[0], observers.read(observer), options, candidates, episode)
        return
    _reject("a plan", {"--goals": candidates, "--episode": episode is not None})
    if sample:
        _reject(
            "--sample, which gives one posterior", {**drawing, "--observer": observer != _DEFAULT_OBSERVER}
        )
        runs.warn_of_ignored("with --sample, which writes no file", {"--overwrite": overwrite})
        _infer_sample(*_read_task(files, max_ground_actions, strict), options, finished=not unfinished)
    else:
        _reject("a plan without --sample", {"--unfinished": unfinished})
        picture_files = pictures.PictureFiles(plot, storyboard, gif, overwrite)
        world, plan = _read_task(files, max_ground_actions, strict)
        _infer_plan(world, plan, observers.read(observer), options, picture_files, strict)


def _infer_plan(
    world: PDDLWorld,
    plan: Sequence[PlanStep],
    observer: AnyObserver,
    options: _SharedOptions,
    picture_files: pictures.PictureFiles,
    strict: bool,
) -> None:
    """Print the posterior after each step of a plan, and write its pictures."""
    steps = replay(world, plan, strict=strict)
    watcher = make_observer(world, observer, prior=options.prior, seed=options.seed)
    rows = pictures.watch_and_draw(world, steps, watcher, picture_files)
    show = _print_json if options.as_json else posteriors.show_steps
    show(world.goal_names, list(map(str, plan)), rows)


def _infer_sample(
    world: PDDLWorld, plan: Sequence[PlanStep], options: _SharedOptions, *, finished: bool
) -> None:
    """Print one posterior, given actions that are an incomplete and noisy sample of a plan."""
    posterior = sample_posterior(world, plan, finished=finished, prior=options.prior, seed=options.seed)
    if options.as_json:
        _print_json(world.goal_names, list(map(str, plan)), posterior[None])
    else:
        posteriors.show_ranking(world.goal_names, posterior)


def _infer_episodes(
    path: Path, observer: AnyObserver, options: _SharedOptions, candidates: str | None, number: int | None
) -> None:
    """Print a line for each episode of a trajectory file, or every step of the episode with this number."""
    file = read_trajectories(path, goals=runs.candidates(candidates))
    if number is not None:
        if not (chosen := [episode for episode in file.episodes if episode.number == number]):
            raise SipsGymError(f"the file has no episode {number}: leave out --episode to list them")
        file = dataclasses.replace(file, episodes=chosen)
    inferences = infer_trajectories(file, observer, seed=options.seed, prior=options.prior)
    if options.as_json:
        for goals, actions, rows, episode in inferences:
            _print_json(goals, actions, rows, episode=episode.number, true_goal=episode.goal)
    elif number is None:
        posteriors.show_episodes(inferences)
    else:
        ((goals, actions, rows, episode),) = inferences
        output.console().print(f"Episode {number}, whose true goal is {episode.goal_name or 'unknown'}:")
        posteriors.show_steps(goals, actions, rows)


def _reject(what: str, options: Mapping[str, object]) -> None:
    """Raise if any of these options was given, since they do not apply to `what`."""
    if given := [name for name, value in options.items() if value]:
        raise SipsGymError(f"{given[0]} does not go with {what}")


def _print_json(goals: Sequence[str], actions: Sequence[str], rows: Floats, **facts: int | None) -> None:
    typer.echo(json.dumps({**facts, "goals": goals, "actions": actions, "posteriors": rows.tolist()}))


def _read_task(files: list[Path], max_ground_actions: int, strict: bool) -> tuple[PDDLWorld, list[PlanStep]]:
    limits = Limits(ground_actions=max_ground_actions)
    domain, problem, goals, actions = _sources(files, limits)
    world = load_world(domain, problem, goals, strict=strict, limits=limits)
    return world, read_plan(actions, world.task.problem, limits=limits)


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
