"""`sips-gym generate`: an agent's episodes, as a trajectory file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from sips_gym import experiments
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.explorer import Explorer
from sips_gym.agents.one_step import OneStepActor
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.cli import output, runs
from sips_gym.errors import SipsGymError, check_names, unknown_name
from sips_gym.trajectories.files import count_episodes

_AGENTS: dict[str, Any] = {
    "planner": BoundedPlanner,
    "actor": OneStepActor,
    "explorer": Explorer,
    "optimal": OptimalAgent,
    "boltzmann": BoltzmannAgent,
}


def generate(
    out: Annotated[Path, typer.Option("--out", "-o", help="The trajectory file to write or to resume.")],
    env: runs.Env = None,
    agent: Annotated[
        str,
        typer.Option(
            help=f"One of {', '.join(_AGENTS)}; your own function or object with predict, as MODULE:NAME; "
            "or a Stable-Baselines3 .zip that you trust."
        ),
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
    tags: Annotated[
        list[str] | None,
        typer.Option(
            "--tag", metavar="NAME=VALUE", help="Your own record of the agent, for benchmark to report."
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(help="How many episodes the file is to hold.")] = 30,
    imports: runs.Imports = None,
    env_args: runs.EnvArgs = None,
    goals: runs.GoalsOption = None,
    goal: runs.TrueGoal = None,
    watch: Annotated[
        str | None,
        typer.Option(help="Whose goal is meant, by number or name, in an env with several agents."),
    ] = None,
    max_steps: runs.MaxSteps = None,
    seed: runs.Seed = 0,
    jobs: runs.Jobs = None,
    scheduler: runs.Scheduler = None,
    overwrite: runs.Overwrite = False,
) -> None:
    """Roll an agent out into a trajectory file.

    If it is stopped, the same command carries on.
    """
    runs.import_modules(imports)
    setup = runs.setup(env, env_args, goals)
    actor = _agent(agent, runs.assignments("--set", settings), wrappers or [])
    with runs.progress_bar() as progress:
        file = experiments.generate(
            out,
            setup.env,
            actor,
            episodes=episodes,
            max_steps=max_steps,
            tags=runs.assignments("--tag", tags),
            seed=seed,
            goal=runs.value(goal),
            goals=setup.goals,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            watch=runs.value(watch),
        )
    unknown = sum(episode.goal is None for episode in file.episodes)
    note = f" The true goal of {unknown} is unknown, so scores will leave them out." if unknown else ""
    output.console().print(f"{out} holds {count_episodes(file.episodes)}.{note}", soft_wrap=True)


def _agent(name: str, settings: dict[str, Any], wrappers: Sequence[str]) -> Any:
    if name in _AGENTS:
        if wrappers:
            raise SipsGymError(f"--wrapper is for a trained model: the {name} agent reads the env's state")
        return runs.construct(_AGENTS[name], settings)
    is_file = name.endswith(".zip") or Path(f"{name}.zip").is_file()
    if not (is_file or ":" in name):
        raise unknown_name("agent", name, [*_AGENTS, "MODULE:NAME", "MODEL.zip"])
    check_names("setting", settings, ["rationality"])
    model = name if is_file else runs.resolve("--agent", name)
    layers = [runs.resolve("--wrapper", path) for path in wrappers]
    return experiments.TrainedPolicy(model, wrappers=layers, **settings)
