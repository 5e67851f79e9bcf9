"""What several commands share: their options, the reading of those, and a progress bar."""

import json
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from sips_gym.cli import output
from sips_gym.errors import SipsGymError, check_names
from sips_gym.signatures import call_error, parameters_of
from sips_gym.trajectories.recipe import EnvRecipe, import_module
from sips_gym.trajectories.setup import Setup
from sips_gym.warning import warn

Env = Annotated[
    list[str] | None,
    typer.Argument(
        help="An env id, or MODULE:ID, or DOMAIN PROBLEM GOALS files. By default, sips_gym/DoorsKeysGems-v0."
    ),
]
Imports = Annotated[
    list[str] | None,
    typer.Option(
        "--import", metavar="MODULE", help="A module to import first, for the envs that it registers."
    ),
]
EnvArgs = Annotated[
    list[str] | None,
    typer.Option("--env-arg", metavar="NAME=VALUE", help="An argument of the env, such as layout=hall."),
]
GoalsOption = Annotated[
    str | None,
    typer.Option(
        "--goals", help="The candidate goals, if not the env's own: a JSON list, or a file of PDDL."
    ),
]
TrueGoal = Annotated[str | None, typer.Option(help="The true goal, by name or index. By default it varies.")]
MaxSteps = Annotated[int | None, typer.Option(help="The time limit, if not the env's own.")]
Seed = Annotated[int, typer.Option(min=0, help="The seed of the episodes.")]
Jobs = Annotated[int | None, typer.Option(help="How many processes to use. By default, one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Start afresh, replacing what is there.")]

_DEFAULT_ENV = "sips_gym/DoorsKeysGems-v0"


def import_modules(names: Sequence[str] | None) -> None:
    """Import the modules that the user has named. Those in the current folder are found too."""
    for name in names or ():
        if (folder := str(Path.cwd())) not in sys.path:
            sys.path.append(folder)
        import_module(name)


def candidates(goals: str | None) -> list[Any] | dict[str, Any] | Path | None:
    """Read the --goals option."""
    if isinstance(found := value(goals), list | dict | None):
        return found
    if not os.path.exists(str(goals)):  # noqa: PTH110
        raise SipsGymError(f"--goals takes a JSON list, such as [3, 15], or a file, but {goals!r} is neither")
    return Path(str(goals))


def setup(
    env: Sequence[str] | None, env_args: Sequence[str] | None, goals: str | None, max_steps: int | None = None
) -> Setup:
    """Return the env and the candidate goals that the arguments name."""
    kwargs = assignments("--env-arg", env_args)
    given = candidates(goals)
    match env or [_DEFAULT_ENV]:
        case [env_id] if not env_id.lower().endswith(".pddl"):
            import_modules(env_id.split(":")[:-1])
            return Setup.of(EnvRecipe(env_id, kwargs, max_steps), given)
        case [domain, problem, *rest] if len(rest) + (goals is not None) <= 1:
            if isinstance(given, dict):
                raise SipsGymError(
                    "--goals takes a list of PDDL formulas here; name them with --env-arg goal_names="
                )
            recipe = EnvRecipe.from_pddl(Path(domain), Path(problem), Path(rest[0]) if rest else given)
            return Setup(EnvRecipe(recipe.id, {**recipe.kwargs, **kwargs}, max_steps))
    raise SipsGymError("name the env by one id, or by DOMAIN PROBLEM GOALS, and give its goals once")


def assignments(option: str, words: Sequence[str] | None) -> dict[str, Any]:
    """Read NAME=VALUE words.

    >>> assignments("--set", ["search-noise=0.5", "heuristic=maze", "action_costs=True"])
    {'search_noise': 0.5, 'heuristic': 'maze', 'action_costs': True}
    """
    found = {}
    for word in words or ():
        name, equals, text = word.partition("=")
        if not (name and equals):
            raise SipsGymError(f"{option} takes NAME=VALUE, not {word!r}")
        if (name := name.replace("-", "_")) in found:
            warn(f"{option} gives {name} twice, and only the last value counts")
        found[name] = value(text)
    return found


def listed(words: Sequence[str] | None) -> list[str]:
    """Take "a,b" as two names, unless it is the name of a file."""
    lists = ([word] if os.path.isfile(word) else split(word) for word in words or ())  # noqa: PTH113
    return [name for names in lists for name in names]


def split(text: str) -> list[str]:
    """Split at the commas and spaces that are outside brackets.

    >>> split("sips, birl(rationality=5, discount=0.8) prp")
    ['sips', 'birl(rationality=5, discount=0.8)', 'prp']
    """
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if not depth and (character == "," or character.isspace()):
            parts.append("")
        else:
            parts[-1] += character
    return [part for part in parts if part]


def resolve(option: str, path: str) -> Any:
    """Return what MODULE:NAME stands for."""
    import_modules(path.split(":")[:-1])
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise SipsGymError(f"{option} {path}: {error}") from None


def construct(cls: type[Any], settings: Mapping[str, Any]) -> Any:
    """Call a class with the settings that a user has typed. JSON's lists become tuples."""
    parameters = parameters_of(cls)
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
        check_names("setting", settings, [parameter.name for parameter in parameters])
    if error := call_error(cls, [], dict(settings)):
        raise SipsGymError(f"{cls.__name__} cannot be made from these settings: {error}")
    return cls(**{name: tuple(v) if isinstance(v, list) else v for name, v in settings.items()})


def warn_of_ignored(what: str, options: Mapping[str, object]) -> None:
    """Warn of each of these options that was given, since they have no effect in the case of `what`."""
    for name, given in options.items():
        if given:
            warn(f"{name} is ignored {what}")


def value(text: str | None) -> Any:
    """Read JSON, or Python's True, False and None. Anything else is text."""
    try:
        return json.loads({"True": "true", "False": "false", "None": "null"}.get(str(text), str(text)))
    except ValueError:
        return text


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that moves a bar on standard error, which shows only in a terminal."""
    from rich import progress

    console = output.console(stderr=True)
    columns = [progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()]
    label = progress.TextColumn("{task.description}", markup=False)
    if not console.is_terminal:
        yield lambda what, done, total: None
        return
    with progress.Progress(label, *columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("reading", total=None)

        def move(what: str, done: int, total: int) -> None:
            if not done:
                bar.reset(task)
            bar.update(task, description=what, completed=done, total=total)

        yield move
