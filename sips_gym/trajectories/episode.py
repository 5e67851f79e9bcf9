"""One recorded episode, and how an env is stepped through it."""

from __future__ import annotations

import io
import threading
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.trajectories.actions import decode_action
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.plain import with_whole_numbers
from sips_gym.trajectories.stored import StoredEnv

OUTCOMES = ("reached", "terminated", "truncated", "stuck", "stopped")
_ACTION_DTYPES = ("float16", "float32", "float64")
_STANDARD_OUTPUT = threading.RLock()  # Two threads that redirected it at once could leave it redirected.


@dataclass(frozen=True, kw_only=True)
class Episode:
    """One episode, with enough to replay it.

    Attributes:
        number: Its number in the file, from 0.
        seed: The seed that the env was reset with, or None if its observations are stored.
        options: The options that the env was reset with.
        goal: The index of the agent's true goal among the episode's candidates, or None if it is unknown.
        goal_name: That goal's name, or None.
        actions: What the env was stepped with. PDDL actions are given by name.
        outcome: "reached" if the task was done; else "terminated" or "truncated" by the env, "stuck" for
            good, or "stopped".
        checks: A digest of the state after the reset and after each step, or none.
        action_dtype: The type of continuous actions that the env was given as they came, unclipped, or None.
        observations: If it cannot be replayed, those after the reset and after each step. Otherwise none.
        where: The file and line that it was read from.
    """

    number: int
    seed: int | None
    options: Mapping[str, Any] | None
    goal: int | None
    goal_name: str | None
    actions: tuple[Any, ...]
    outcome: str
    checks: tuple[str, ...]
    action_dtype: str | None = None
    observations: tuple[Any, ...] = field(default=(), repr=False)
    where: str = field(default="<episode>", compare=False, repr=False)

    def to_json(self) -> dict[str, Any]:
        """Return the episode as it stands in a file."""
        names = ("seed", "options", "goal", "goal_name", "outcome", "actions")
        fields = {name: getattr(self, name) for name in names}
        rare = {"action_dtype": self.action_dtype, "stored_observations": self.observations}
        fields |= {name: value for name, value in rare.items() if value}
        return {"episode": self.number, **fields, "checks": " ".join(self.checks)}

    @staticmethod
    def from_json(line: Line) -> Episode:
        """Read what `to_json` wrote."""
        line = line.as_written("episode")
        observations, options = line.get("stored_observations", list, []), line.get("options", dict, None)
        if options and "goal" in options:  # an index, even in a file that was typed by hand
            options = options | {"goal": with_whole_numbers(options["goal"])}
        is_unknown = line.fields.get("goal") is None and line.fields.get("goal_name") is None
        episode = Episode(
            number=line.get("episode", int),
            seed=None if observations else line.get("seed", int),
            options=options,
            goal=None if is_unknown else line.get("goal", int),
            goal_name=None if is_unknown else line.get("goal_name", str),
            actions=tuple(line.get("actions", list)),
            outcome=line.get("outcome", str),
            checks=tuple(line.get("checks", str, "").split()),
            action_dtype=line.get("action_dtype", str, None),
            observations=tuple(observations),
            where=line.where,
        )
        if episode.outcome not in OUTCOMES:
            raise line.error(str(unknown_name("outcome", episode.outcome, OUTCOMES)))
        if episode.action_dtype not in (None, *_ACTION_DTYPES):
            raise line.error(str(unknown_name("action_dtype", episode.action_dtype, _ACTION_DTYPES)))
        for name, count in {"checks": len(episode.checks), "observations": len(observations)}.items():
            if count not in (0, needed := len(episode.actions) + 1):
                raise line.error(f"{needed - 1} actions need {needed} {name}, but there are {count}")
        return episode

    def error(self, step: int, message: object) -> SipsGymError:
        """Return an error that points at a step, or with 0 at the reset."""
        when = f"step {step}" if step else "the reset"
        return SipsGymError(f"{self.where}: episode {self.number}, at {when}: {message}")


class StepResult(NamedTuple):
    """What an env's `step` returns. A reset has no reward, and ends nothing."""

    observation: Any
    reward: Any
    terminated: bool
    truncated: bool
    info: dict[str, Any]


def start(env: gym.Env[Any, Any], seed: int | None, options: Mapping[str, Any] | None) -> StepResult:
    """Reset an env, hiding its output. BabyAI prints each layout that it rejects, which would spoil JSON."""
    with _STANDARD_OUTPUT, redirect_stdout(io.StringIO()):
        observation, info = env.reset(seed=seed, options=dict(options) if options else None)
    return StepResult(observation, 0.0, False, False, info)


def play_back(env: gym.Env[Any, Any], episode: Episode) -> Iterator[StepResult]:
    """Step an env through an episode, yielding the result of the reset and of each step."""
    step = 0
    if isinstance(bare := env.unwrapped, StoredEnv):
        bare.load(episode.observations, episode.outcome)
    try:
        yield start(env, episode.seed, episode.options)
        for action in episode.actions:
            step += 1
            yield StepResult(*env.step(decode_action(env, action, episode.action_dtype)))
    except SipsGymError as error:
        raise episode.error(step, error) from None
