"""`sips-gym infer`: the posterior along a list of actions."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from sips_gym.cli import output, pictures, posteriors, runs
from sips_gym.errors import SipsGymError
from sips_gym.inference.replay import replay
from sips_gym.inference.sample.posterior import sample_posterior
from sips_gym.observers import OBSERVERS, make_observer
from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import read_plan
from sips_gym.planning.loading import load_world
from sips_gym.planning.world import Floats
from sips_gym.text import Source
from sips_gym.trajectories.replay import Inference, infer_trajectories

_ARCHIVE_SUFFIXES = (".tar", ".bz2", ".tbz2", ".gz", ".tgz")
_DEFAULT_OBSERVER = "sips"
_FORMS = "DOMAIN PROBLEM GOALS ACTIONS, or a benchmark .tar.bz2 archive, or a trajectory file"


def infer(
    files: Annotated[list[Path], typer.Argument(help=f"{_FORMS}.")],
    observer: Annotated[str, typer.Option(help=f"One of {', '.join(OBSERVERS)}.")] = _DEFAULT_OBSERVER,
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
    weights = _weights(prior)
    drawing = {"--plot": plot, "--storyboard": storyboard, "--gif": gif}
    if len(files) == 1 and files[0].suffix.lower() not in (*_ARCHIVE_SUFFIXES, ".pddl"):
        _refuse(f"the episodes of {files[0]}", {**drawing, "--sample": sample, "--unfinished": unfinished})
        found = infer_trajectories(
            files[0], observer, seed=seed, prior=weights, goals=runs.candidates(candidates)
        )
        _show_episodes(found, episode, as_json)
        return
    _refuse("a plan", {"--goals": candidates, "--episode": episode is not None})
    if sample:
        _refuse(
            "--sample, which gives one posterior", {**drawing, "--observer": observer != _DEFAULT_OBSERVER}
        )
    else:
        _refuse("a plan without --sample", {"--unfinished": unfinished})
    limits = Limits(ground_actions=max_ground_actions)
    domain, problem, goals, actions = _sources(files, limits)
    world = load_world(domain, problem, goals, strict=strict, limits=limits)
    plan = read_plan(actions, world.task.problem, limits=limits)
    if sample:
        rows = sample_posterior(world, plan, finished=not unfinished, prior=weights, seed=seed)[None]
    else:
        steps, watcher = (
            replay(world, plan, strict=strict),
            make_observer(world, observer, prior=weights, seed=seed),
        )
        rows = pictures.watch_and_draw(
            world, steps, watcher, plot=plot, storyboard=storyboard, gif=gif, overwrite=overwrite
        )
    if as_json:
        _print_json(world.goal_names, list(map(str, plan)), rows)
    elif sample:
        posteriors.show_ranking(world.goal_names, rows[0])
    else:
        posteriors.show_steps(world.goal_names, list(map(str, plan)), rows)


def _refuse(what: str, options: Mapping[str, object]) -> None:
    """Raise if any of the options was given."""
    if given := [name for name, value in options.items() if value]:
        raise SipsGymError(f"{given[0]} does not go with {what}")


def _show_episodes(inferences: Iterable[Inference], number: int | None, as_json: bool) -> None:
    if number is not None:
        if (chosen := next((found for found in inferences if found.episode.number == number), None)) is None:
            raise SipsGymError(f"the file has no episode {number}: leave out --episode to list them")
        inferences = [chosen]
    if number is None and not as_json:
        posteriors.show_episodes(inferences)
        return
    for goals, actions, rows, episode in inferences:
        if as_json:
            _print_json(goals, actions, rows, episode=episode.number, true_goal=episode.goal)
        else:
            output.console().print(f"Episode {number}, whose true goal is {episode.goal_name or 'unknown'}:")
            posteriors.show_steps(goals, actions, rows)


def _print_json(goals: Sequence[str], actions: Sequence[str], rows: Floats, **facts: int | None) -> None:
    typer.echo(json.dumps({**facts, "goals": goals, "actions": actions, "posteriors": rows.tolist()}))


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
