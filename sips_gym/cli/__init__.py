"""The `sips-gym` command. Each subcommand is one module, and one entry in `COMMANDS`."""

import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from sips_gym import __version__
from sips_gym.cli import output
from sips_gym.cli.benchmark import benchmark
from sips_gym.cli.compile import compile_kernels
from sips_gym.cli.demo import demo
from sips_gym.cli.fit import fit
from sips_gym.cli.generate import generate
from sips_gym.cli.infer import infer
from sips_gym.cli.play import play
from sips_gym.errors import SipsGymError

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo,
    "infer": infer,
    "play": play,
    "generate": generate,
    "fit": fit,
    "benchmark": benchmark,
    "compile": compile_kernels,
}

app = typer.Typer(
    help="Work out what an agent is trying to do, step by step.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Typer's tables give every flag a value, `<bool>`, that it does not take.
)
for name, command in COMMANDS.items():
    app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)


def _show_version(asked: bool) -> None:
    if asked:
        output.console().print(f"sips-gym {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Declare the options that come before a subcommand."""


def main() -> None:
    """Run the command line. Bad input ends it with a message, not a traceback."""
    output.escape_unencodable_output()
    with warnings.catch_warnings():
        warnings.showwarning = output.show_warning
        try:
            app()
        except SipsGymError as error:
            output.show_error(error)
            sys.exit(1)
