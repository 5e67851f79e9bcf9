"""`sips-gym demo`: an agent backtracks in Doors, Keys & Gems, and the posterior follows it."""

import time
from typing import Annotated

import gymnasium as gym
import numpy as np
import typer
from rich.live import Live

from sips_gym.cli import output
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper
from sips_gym.wrappers.observers import OBSERVERS

GOAL = "blue gem"
ACTIONS = [
    *["(up)"] * 2, "(pickup key1)", "(up)", "(unlock key1 up)", *["(up)"] * 2,
    *["(down)"] * 5, *["(right)"] * 2, "(up)", "(pickup key2)",
    "(down)", *["(left)"] * 2, *["(up)"] * 5, "(right)", "(unlock key2 up)", *["(up)"] * 2,
    *["(right)"] * 3, "(pickup blue-gem)",
]  # fmt: skip
_STORY = (
    f"The agent wants the {GOAL}, which is behind two doors, but sets off with one key and has to go back."
)


def demo(
    observer: Annotated[str, typer.Option(help=f"One of {', '.join(OBSERVERS)}.")] = "sips",
    delay: Annotated[float, typer.Option(min=0, help="Seconds between steps, in a terminal.")] = 0.25,
) -> None:
    """Watch the posterior follow an agent that takes a detour."""
    bare = gym.make("sips_gym/DoorsKeysGems-v0", layout="backtrack", render_mode="ansi")
    env = GoalInferenceWrapper(bare, observer=observer)
    rows = [env.reset(seed=0, options={"goal": GOAL})[1]["goal_posterior"]]
    console = output.console()
    console.print(_STORY, "The observer sees only its moves.\n")
    console.print(str(env.render()))
    with Live(console=console, auto_refresh=False, transient=True) as live:
        for action in ACTIONS:
            rows.append(env.step(env.get_wrapper_attr("action_index")(action))[-1]["goal_posterior"])
            if console.is_terminal:
                bars = output.posterior_bars(env.goal_names, rows[-1])
                live.update(output.beside(str(env.render()), bars), refresh=True)
                time.sleep(delay)
    output.show_posteriors(env.goal_names, ACTIONS, np.array(rows))
