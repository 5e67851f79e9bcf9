"""`sips-gym generate`: an agent's episodes, as a trajectory file."""

import dataclasses
import pkgutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from sips_gym import experiments
from sips_gym.agents.model import BoundedPlanner, OneStepActor
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.cli import output, runs
from sips_gym.errors import SipsGymError, unknown_name

_AGENTS: dict[str, Any] = {
    "planner": BoundedPlanner,
    "actor": OneStepActor,
    "optimal": OptimalAgent,
    "boltzmann": BoltzmannAgent,
}


def generate(
    out: Annotated[Path, typer.Option("--out", "-o", help="The trajectory file to write or to resume.")],
    env: runs.Env = None,
    agent: Annotated[
        str, typer.Option(help=f"One of {', '.join(_AGENTS)}, or a Stable-Baselines3 .zip that you trust.")
    ] = "planner",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A setting of the agent, such as rationality=50."),
    ] = None,
    wrappers: Annotated[
        list[str] | None,
        typer.Option(
            "--wrapper", metavar="MODULE:CLASS", help="A wrapper that the model was trained through."
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(help="How many episodes the file is to hold.")] = 30,
    env_args: runs.EnvArgs = None,
    goals: runs.Goals = None,
    goal: runs.Goal = None,
    max_steps: runs.MaxSteps = None,
    seed: runs.Seed = 0,
    jobs: runs.Jobs = None,
    scheduler: runs.Scheduler = None,
    overwrite: runs.Overwrite = False,
) -> None:
    """Roll an agent out into a trajectory file.

    If it is stopped, the same command carries on.
    """
    setup = runs.setup(env, env_args, goals, max_steps)
    actor = _agent(agent, runs.assignments("--set", settings), wrappers or [])
    with runs.progress_bar() as progress:
        file = experiments.generate(
            out,
            setup.env,
            actor,
            episodes=episodes,
            seed=seed,
            goal=runs.value(goal),
            goals=setup.goals,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    outcomes = Counter(episode.outcome for episode in file.episodes).most_common()
    summary = ", ".join(f"{count} {outcome}" for outcome, count in outcomes)
    output.console().print(f"{out} holds {len(file.episodes)} episodes: {summary}.", soft_wrap=True)


def _agent(name: str, settings: dict[str, Any], wrappers: Sequence[str]) -> Any:
    is_model = name not in _AGENTS
    if is_model and not (name.endswith(".zip") or Path(f"{name}.zip").is_file()):
        raise unknown_name("agent", name, [*_AGENTS, "MODEL.zip"])
    known = ["rationality"] if is_model else [field.name for field in dataclasses.fields(_AGENTS[name])]
    for setting in settings:
        if setting not in known:
            raise unknown_name("setting", setting, known)
    if is_model:
        return experiments.TrainedPolicy(name, wrappers=[_wrapper(path) for path in wrappers], **settings)
    if wrappers:
        raise SipsGymError(f"--wrapper is for a trained model: the {name} agent reads the env's state")
    return _AGENTS[name](**{key: tuple(v) if isinstance(v, list) else v for key, v in settings.items()})


def _wrapper(path: str) -> Any:
    try:
        if callable(wrapper := pkgutil.resolve_name(path)):
            return wrapper
    except (ImportError, AttributeError, ValueError) as error:
        raise SipsGymError(f"--wrapper {path}: {error}") from None
    raise SipsGymError(f"--wrapper takes a class, such as minigrid.wrappers:FlatObsWrapper, not {path!r}")
