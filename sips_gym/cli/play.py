"""`sips-gym play`: a person acts in the terminal, and the posterior follows them."""

import io
import string
import sys
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
import typer
from rich.columns import Columns
from rich.text import Text

from sips_gym.cli import grids, observers, output, runs
from sips_gym.errors import SipsGymError, suggest
from sips_gym.inference.checked import checked_posterior
from sips_gym.pddl.plans import WAIT_LABEL
from sips_gym.pictures.goals import likeliest
from sips_gym.planning.world import WAIT
from sips_gym.trajectories.actions import AnyPDDLEnv, action_name
from sips_gym.trajectories.files import file_header, writing
from sips_gym.trajectories.labels import has_principal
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
    "stuck": "You were stuck for good",
    None: "You stopped",
}


def play(
    env: runs.Env = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="A trajectory file to add the episode to.")
    ] = None,
    observer: observers.Option = "sips",
    imports: runs.Imports = None,
    env_args: runs.EnvArgs = None,
    goals: runs.GoalsOption = None,
    goal: runs.TrueGoal = None,
    max_steps: runs.MaxSteps = None,
    seed: runs.Seed = 0,
    overwrite: runs.Overwrite = False,
) -> None:
    """Play an episode with the posterior beside the picture.

    In an assistance env you are the helper. From a pipe, it reads one action a line.
    """
    runs.import_modules(imports)
    setup, settings = runs.setup(env, env_args, goals, max_steps), observers.read(observer)
    if out is None:
        runs.warn_of_ignored("without --out", {"--overwrite": overwrite})
    # A person may choose another goal each time, so the header fixes none.
    header = file_header(setup, {"type": "person"}, seed, None)
    with nullcontext() if out is None else writing(out, header, overwrite=overwrite) as writer:
        number = max(writer.episodes, default=-1) + 1 if writer else 0
        with closing(Recorder(setup, number, seed, runs.value(goal), as_text=True)) as recorder:
            if not isinstance(recorder.action_space, gym.spaces.Discrete):
                raise SipsGymError(f"playing needs Discrete actions, not {recorder.action_space}")
            game = _Game(recorder, setup.watched(recorder, observer=settings))
            if writer:
                # Fail before the game, not after it, if the env does not replay or the file is not writable.
                recorder.episode()
                writer.rewrite()
            try:
                with suppress(KeyboardInterrupt, EOFError):
                    game.run()
            finally:
                if writer and recorder.steps:
                    writer.add(recorder.episode())
    saved = f" It is episode {number} of {out}." if writer and recorder.steps else ""
    output.console().print(f"{game.ending()}{saved}", soft_wrap=True)


class _Game:
    """Shows the env and the posterior, and steps the env with the actions that the person enters."""

    def __init__(self, recorder: Recorder, env: GoalInferenceWrapper) -> None:
        self._recorder, self._env = recorder, env
        self._console = output.console()
        self._is_helper = has_principal(env)
        if isinstance(sys.stdin, io.TextIOWrapper):  # A stray byte must not end a game.
            with suppress(io.UnsupportedOperation):  # if it has been read from already
                sys.stdin.reconfigure(errors="replace")
        env.reset()

    def run(self) -> None:
        notice = ""
        while self._recorder.outcome is None:
            actions = self._actions()
            keys = _assign_keys(list(actions))
            self._show(keys, len(actions) - len(keys), notice)
            if (entry := _read()) == _QUIT:
                return
            by_name = {_normalised(name): action for name, action in actions.items()}
            if (name := _normalised(keys.get(entry, entry))) in by_name:
                self._env.step(by_name[name])
            notice = (
                "" if name in by_name or not name else f"{name!r} is not open to you{suggest(name, by_name)}"
            )
        self._show({}, 0, "")

    def ending(self) -> str:
        outcome, steps = self._recorder.outcome, f"after {self._recorder.steps} steps."
        if self._is_helper and outcome == "reached":
            return f"The principal reached its goal, {self._env.goal_names[self._recorder.goal]}, {steps}"
        return f"{_ENDINGS[outcome]} {steps}"

    def _actions(self) -> dict[str, int]:
        """Return the actions that apply, by name."""
        bare: Any = self._env.unwrapped
        if self._is_helper or isinstance(bare, AnyPDDLEnv):
            actions = {bare.action_names[n]: n for n in np.flatnonzero(bare.action_masks()).tolist()}
            return actions if self._is_helper else actions | {"wait": WAIT}  # A helper can already wait.
        space: Any = self._env.action_space
        numbers = range(space.start, space.start + space.n)
        return {action_name(self._env, number): number for number in numbers}

    def _show(self, keys: dict[str, str], keyless: int, notice: str) -> None:
        names, posterior = self._env.goal_names, checked_posterior(self._env.observer)
        shown = likeliest(posterior, output.MAX_BARS)
        bars = output.posterior_bars([names[n] for n in shown], posterior[shown])
        screen = output.beside(self._picture(), bars)
        self._console.clear()
        if self._is_helper:
            self._console.print("You are the helper. Neither you nor the observer is told the goal.\n")
        else:
            self._console.print(f"Your goal, which the observer is not told: {names[self._recorder.goal]}\n")
        self._console.print(screen, "")
        if grids.is_grid(self._env):
            self._console.print(grids.legend(self._env), "")
        if keys:
            typed = f"type an action{f' ({keyless} more)' if keyless else ''}"
            menu = {**keys, _TYPE: typed, _QUIT: "stop"}
            entries = [
                Text.assemble((self._label(key), "bold"), " ", _normalised(name))
                for key, name in menu.items()
            ]
            self._console.print(Columns(entries, padding=(0, 3)), Text(notice, "yellow"))

    def _picture(self) -> Text:
        if self._env.render_mode == "ansi":
            # Toy-text envs colour their pictures.
            return Text.from_ansi(str(self._env.render()).rstrip(), no_wrap=True)
        return grids.picture(self._env) if grids.is_grid(self._env) else Text(str(self._recorder.observation))

    def _label(self, key: str) -> str:
        """Spell an arrow key out, unless the output is Unicode."""
        return f"[{_ARROWS[key][1][0]}]" if key in _ARROWS and self._console.options.ascii_only else key


def _assign_keys(names: list[str]) -> dict[str, str]:
    """Assign arrow keys to moves, and a character to each other action until the characters run out."""
    fixed = {word: arrow for arrow, (_, words) in _ARROWS.items() for word in words} | {"wait": _WAIT_KEY}
    keys = {fixed[_normalised(name)]: name for name in names if _normalised(name) in fixed}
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


def _normalised(name: str) -> str:
    """Return a name in lower case without brackets, or "" for an arrow key that has no action."""
    words = "" if name in _ARROWS else " ".join(name.lower().strip("()").split())
    return "wait" if words == WAIT_LABEL[0] else words
