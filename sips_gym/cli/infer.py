"""`sips-gym infer`: the posterior along a list of actions."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sips_gym.cli import output
from sips_gym.errors import SipsGymError
from sips_gym.experiments.offline import observer_for, posteriors, replay
from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import read_plan
from sips_gym.pddl.syntax import spell
from sips_gym.planning.loading import load_world
from sips_gym.text import Source
from sips_gym.wrappers.observers import OBSERVERS


def infer(
    files: Annotated[
        list[Path], typer.Argument(help="DOMAIN PROBLEM GOALS ACTIONS, or one benchmark .tar.bz2 archive.")
    ],
    observer: Annotated[str, typer.Option(help=f"One of {', '.join(OBSERVERS)}.")] = "sips",
    prior: Annotated[str | None, typer.Option(help="A weight for each goal, such as 2,1,1.")] = None,
    seed: Annotated[int, typer.Option(help="The seed of the observer's randomness.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse what would only be warned about.")] = False,
    max_ground_actions: Annotated[
        int, typer.Option(help="Refuse a task that grounds to more.")
    ] = DEFAULT_LIMITS.ground_actions,
) -> None:
    """Print the posterior over goals after each action of a plan."""
    limits = Limits(ground_actions=max_ground_actions)
    domain, problem, goals, actions = _sources(files, limits)
    world = load_world(domain, problem, goals, strict=strict, limits=limits)
    plan = read_plan(actions, world.task.problem, limits=limits)
    steps = replay(world, plan, strict=strict)
    rows = posteriors(observer_for(world, steps, observer, _weights(prior), seed), world.initial, steps)
    names = ["?" if step.action is None else spell(step.action) for step in plan]
    if as_json:
        typer.echo(json.dumps({"goals": world.goal_names, "actions": names, "posteriors": rows.tolist()}))
    else:
        output.show_posteriors(world.goal_names, names, rows)


def _sources(files: list[Path], limits: Limits) -> tuple[Source, Source, Source, Source]:
    match files:
        case [domain, problem, goals, actions]:
            return domain, problem, goals, actions
        case [path]:
            archive = read_archive(path, limits=limits)
            return archive.domain, archive.problem, archive.goals, archive.actions
    raise SipsGymError(
        f"infer takes DOMAIN PROBLEM GOALS ACTIONS, or one archive, but got {len(files)} files"
    )


def _weights(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise SipsGymError(f"--prior takes numbers, such as 2,1,1, not {text!r}") from None
