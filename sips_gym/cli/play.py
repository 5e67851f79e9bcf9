"""`sips-gym play`: a person acts in the terminal, and the posterior follows them."""

import string
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
import typer
from rich.columns import Columns
from rich.table import Table
from rich.text import Text

from sips_gym.assistance.envs.env import AssistanceEnv
from sips_gym.cli import output, runs
from sips_gym.errors import SipsGymError, suggest
from sips_gym.observers import OBSERVERS
from sips_gym.pddl.plans import WAIT_LABEL
from sips_gym.planning.world import WAIT
from sips_gym.trajectories.actions import AnyPDDLEnv, action_name
from sips_gym.trajectories.files import Episode, TrajectoryWriter
from sips_gym.trajectories.recording import Recorder
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper

_QUIT, _TYPE, _WAIT_KEY = "q", ":", "."
_KEYS = [key for key in string.digits[1:] + string.ascii_letters if key != _QUIT]
# For each arrow: what terminals send, and the actions that it stands for.
_ARROWS = {
    "↑": (("\x1b[A", "\x1bOA", "àH", "\x00H"), ("up", "north", "forward")),
    "↓": (("\x1b[B", "\x1bOB", "àP", "\x00P"), ("down", "south")),
    "→": (("\x1b[C", "\x1bOC", "àM", "\x00M"), ("right", "east")),
    "←": (("\x1b[D", "\x1bOD", "àK", "\x00K"), ("left", "west")),
}
_ENDINGS = {
    "reached": "You reached your goal",
    "truncated": "Time ran out",
    "terminated": "The episode ended",
}
_MOST_BARS = 12


def play(
    env: runs.Env = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="A trajectory file to add the episode to.")
    ] = None,
    observer: Annotated[str, typer.Option(help=f"One of {', '.join(OBSERVERS)}.")] = "sips",
    env_args: runs.EnvArgs = None,
    goals: runs.Goals = None,
    goal: runs.Goal = None,
    max_steps: runs.MaxSteps = None,
    seed: runs.Seed = 0,
    overwrite: runs.Overwrite = False,
) -> None:
    """Play an episode with the posterior beside the picture.

    In an assistance env you are the helper. From a pipe, it reads one action a line.
    """
    setup = runs.setup(env, env_args, goals, max_steps)
    # A person may choose another goal each time, so the header fixes none.
    header = setup.header({"type": "person"}, seed, None)
    writer = None if out is None else TrajectoryWriter(out, header, overwrite=overwrite)
    number = max(writer.lines, default=-1) + 1 if writer else 0
    recorder = Recorder(setup, number, seed, runs.value(goal), as_text=True)
    if not isinstance(recorder.action_space, gym.spaces.Discrete):
        raise SipsGymError(f"playing needs Discrete actions, not {recorder.action_space}")
    game = _Game(recorder, GoalInferenceWrapper(recorder, setup.goals, observer=observer))
    if writer:
        writer.tidy()  # so that a file that cannot be written is found out before the game, not after
    try:
        with suppress(KeyboardInterrupt, EOFError):
            game.run()
    finally:
        episode = recorder.episode()
        if writer and episode.actions:
            writer.add(episode)
        recorder.close()
    saved = f" It is episode {number} of {out}." if writer and episode.actions else ""
    output.console().print(f"{game.ending(episode)}{saved}", soft_wrap=True)


class _Game:
    def __init__(self, recorder: Recorder, env: GoalInferenceWrapper) -> None:
        self._recorder, self._env = recorder, env
        self._console = output.console()
        self._is_helper = isinstance(env.unwrapped, AssistanceEnv)
        env.reset()

    def run(self) -> None:
        notice = ""
        while self._recorder.outcome is None:
            actions = self._actions()
            keys = _assign_keys(list(actions))
            self._show(keys, len(actions) - len(keys), notice)
            if (entry := _read()) == _QUIT:
                return
            by_name = {_bare(name): action for name, action in actions.items()}
            if (name := _bare(keys.get(entry, entry))) in by_name:
                self._env.step(by_name[name])
            notice = (
                "" if name in by_name or not name else f"{name!r} is not open to you{suggest(name, by_name)}"
            )
        self._show({}, 0, "")

    def ending(self, episode: Episode) -> str:
        steps = f"after {len(episode.actions)} steps."
        if self._is_helper and episode.outcome == "reached":
            return f"The principal reached its goal, {episode.goal_name}, {steps}"
        return f"{_ENDINGS.get(episode.outcome, 'You stopped')} {steps}"

    def _actions(self) -> dict[str, int]:
        """Return the actions that are open, by name."""
        if isinstance(bare := self._env.unwrapped, AnyPDDLEnv | AssistanceEnv):
            actions = {bare.action_names[n]: n for n in np.flatnonzero(bare.action_masks()).tolist()}
            return actions if self._is_helper else actions | {"wait": WAIT}  # A helper's include waiting.
        space: Any = self._env.action_space
        numbers = range(space.start, space.start + space.n)
        return {action_name(self._env, number): number for number in numbers}

    def _show(self, keys: dict[str, str], keyless: int, notice: str) -> None:
        names, posterior = self._env.goal_names, self._env.observer.posterior
        shown = sorted(np.argsort(-posterior, kind="stable")[:_MOST_BARS].tolist())
        screen = Table.grid(padding=(0, 3))
        screen.add_row(self._picture(), output.posterior_bars([names[n] for n in shown], posterior[shown]))
        self._console.clear()
        if self._is_helper:
            self._console.print("You are the helper. Neither you nor the observer is told the goal.\n")
        else:
            self._console.print(f"Your goal, which the observer is not told: {names[self._recorder.goal]}\n")
        self._console.print(screen, "")
        if keys:
            typed = f"type an action{f' ({keyless} more)' if keyless else ''}"
            menu = {**keys, _TYPE: typed, _QUIT: "stop"}
            entries = [Text.assemble((key, "bold"), " ", _bare(name)) for key, name in menu.items()]
            self._console.print(Columns(entries, padding=(0, 3)), Text(notice, "yellow"))

    def _picture(self) -> Text:
        if self._env.render_mode == "ansi":
            # Toy-text envs colour their pictures.
            return Text.from_ansi(str(self._env.render()).rstrip(), no_wrap=True)
        draw_grid = getattr(self._env.unwrapped, "pprint_grid", None)  # MiniGrid's
        return Text(draw_grid() if draw_grid else str(self._recorder.observation))


def _assign_keys(names: list[str]) -> dict[str, str]:
    """Give moves the arrows, and other actions a character each while those last."""
    fixed = {word: arrow for arrow, (_, words) in _ARROWS.items() for word in words} | {"wait": _WAIT_KEY}
    keys = {fixed[_bare(name)]: name for name in names if _bare(name) in fixed}
    others = [name for name in names if name not in keys.values()]
    # An action whose name is its number keeps that as its key.
    free = others if all(len(name) == 1 for name in others) else _KEYS
    return keys | dict(zip(free, others, strict=False))


def _read() -> str:
    if not sys.stdin.isatty():
        return input().strip()
    key = typer.getchar()
    if key == _TYPE:
        return input("action: ").strip()
    return next((arrow for arrow, (codes, _) in _ARROWS.items() if key.startswith(codes)), key)


def _bare(name: str) -> str:
    """Let "(Pickup key1)" and "pickup key1" be the same, and an arrow that leads nowhere be nothing."""
    words = "" if name in _ARROWS else " ".join(name.lower().strip("()").split())
    return "wait" if words == WAIT_LABEL[0] else words
