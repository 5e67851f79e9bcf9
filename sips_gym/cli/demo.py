"""`sips-gym demo`: an agent backtracks in Doors, Keys & Gems, and the posterior follows it."""

import time
from typing import Annotated

import typer
from rich.live import Live
from rich.text import Text

from sips_gym.cli import observers, output, pictures
from sips_gym.cli.posteriors import show_steps
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.inference.replay import replay
from sips_gym.observers import make_observer
from sips_gym.pddl.plans import read_plan

GOAL = "blue gem"
ACTIONS = [
    *["(up)"] * 2, "(pickup key1)", "(up)", "(unlock key1 up)", *["(up)"] * 2,
    *["(down)"] * 5, *["(right)"] * 2, "(up)", "(pickup key2)",
    "(down)", *["(left)"] * 2, *["(up)"] * 5, "(right)", "(unlock key2 up)", *["(up)"] * 2,
    *["(right)"] * 3, "(pickup blue-gem)",
]  # fmt: skip
_INTRODUCTION = (
    f"The agent wants the {GOAL}, which is behind two doors, but sets off with one key and has to go back."
)


def demo(
    observer: observers.Option = "sips",
    delay: Annotated[float, typer.Option(min=0, help="Seconds between steps, in a terminal.")] = 0.25,
    plot: pictures.PlotOption = None,
    storyboard: pictures.StoryboardOption = None,
    gif: pictures.GifOption = None,
    overwrite: pictures.OverwriteOption = False,
) -> None:
    """Watch the posterior follow an agent that takes a detour."""
    env = DoorsKeysGemsEnv("backtrack")
    world, picture = env.world, env.picture()
    steps = replay(world, read_plan(ACTIONS, env.problem))
    files = pictures.PictureFiles(plot, storyboard, gif, overwrite)
    watcher = make_observer(world, observers.read(observer))
    rows = pictures.watch_and_draw(world, steps, watcher, files, picture, env.goal_names)
    console = output.console()
    console.print(_INTRODUCTION, "The observer sees only its moves.\n")
    console.print(picture.text(env.problem.initial))
    if console.is_terminal:
        with Live(console=console, auto_refresh=False, transient=True) as live:
            for step, row in zip(steps, rows[1:], strict=True):
                assert step.state is not None  # The demo's plan has no gaps.
                grid = Text(picture.text(world.decode(step.state)), no_wrap=True)
                live.update(output.beside(grid, output.posterior_bars(env.goal_names, row)), refresh=True)
                time.sleep(delay)
    show_steps(env.goal_names, ACTIONS, rows)
