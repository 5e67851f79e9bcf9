"""The trajectory file: a header, then one line for each episode. docs/trajectories.md defines the format."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import World
from sips_gym.text import Source, Text, path_name, read_text
from sips_gym.trajectories import journal
from sips_gym.trajectories.journal import Format, Line
from sips_gym.trajectories.recipe import EnvRecipe, as_json
from sips_gym.wrappers.adapters.table import adapt

FORMAT = Format("sips-gym-trajectories", 1)
OUTCOMES = ("reached", "terminated", "truncated", "stopped")


@dataclass(frozen=True, kw_only=True)
class Episode:
    """One episode, with enough to replay it.

    Attributes:
        number: Its number in the file, from 0.
        seed: The seed that the env was reset with.
        options: The options that the env was reset with.
        goal: The index of the agent's true goal among the episode's candidates.
        goal_name: That goal's name.
        actions: What the env was stepped with. PDDL actions are given by name.
        outcome: "reached" if the goal was; else "terminated" or "truncated" by the env, or "stopped".
        checks: A digest of the state after the reset and after each step, or none.
        where: The file and line that it was read from.
    """

    number: int
    seed: int
    options: Mapping[str, Any] | None
    goal: int
    goal_name: str
    actions: tuple[Any, ...]
    outcome: str
    checks: tuple[str, ...]
    where: str = field(default="<episode>", compare=False, repr=False)

    def to_json(self) -> dict[str, Any]:
        """Return the episode as it stands in a file."""
        names = ("seed", "options", "goal", "goal_name", "outcome", "actions")
        fields = {name: getattr(self, name) for name in names}
        return {"episode": self.number, **fields, "checks": " ".join(self.checks)}

    @staticmethod
    def from_json(line: Line) -> Episode:
        """Read what `to_json` wrote."""
        episode = Episode(
            number=line.get("episode", int),
            seed=line.get("seed", int),
            options=line.get("options", dict, None),
            goal=line.get("goal", int),
            goal_name=line.get("goal_name", str),
            actions=tuple(line.get("actions", list)),
            outcome=line.get("outcome", str),
            checks=tuple(line.get("checks", str, "").split()),
            where=line.where,
        )
        if episode.outcome not in OUTCOMES:
            raise line.error(str(unknown_name("outcome", episode.outcome, OUTCOMES)))
        if len(episode.checks) not in (0, needed := len(episode.actions) + 1):
            raise line.error(
                f"{needed - 1} actions need {needed} checks, but there are {len(episode.checks)}"
            )
        return episode


class Setup(NamedTuple):
    """An env, and the `goals` or `world` that agents and observers are given for it."""

    env: EnvRecipe
    goals: Any = None
    world: World[Any] | None = None

    @staticmethod
    def of(env: Any, goals: Any = None, world: World[Any] | None = None) -> Setup:
        """Take a user's arguments. A file of goals is read in, so that no trajectory file depends on it."""
        if isinstance(goals, str | os.PathLike | Text):
            with EnvRecipe.of(env).make() as made:
                model = adapt(made, goals).world
            goals = list(model.goal_names) if isinstance(model, PDDLWorld) else [goals]
        return Setup(EnvRecipe.of(env), goals, world)

    def header(self, agent: Any, seed: int, goal: int | str | None) -> dict[str, Any]:
        """Return the first line of a file. Goals that JSON cannot hold, and worlds, are only noted."""
        goals, needs = None, None if self.world is None else "world"
        try:
            goals = as_json(self.goals, "a goal")
        except SipsGymError:
            needs = "goals"
        return FORMAT.header(
            env=self.env.to_json(), goals=goals, needs=needs, agent=agent, seed=seed, goal=goal
        )


@dataclass(frozen=True)
class Trajectories:
    """A trajectory file's content.

    Attributes:
        name: The file's path.
        setup: The env's recipe, as `setup.env`, and the candidate goals.
        agent: The agent's settings, as plain values. They are a record, and replaying does not use them.
        episodes: In the order of their numbers.
    """

    name: str
    setup: Setup
    agent: Mapping[str, Any]
    episodes: Sequence[Episode] = field(repr=False)

    def make(self) -> gym.Env[Any, Any]:
        """Return a new env of the kind that the episodes were played in."""
        try:
            return self.setup.env.make()
        except SipsGymError as error:
            raise SipsGymError(f"{self.name}:1: {error}") from None


def read_trajectories(path: Source, *, goals: Any = None, world: World[Any] | None = None) -> Trajectories:
    """Read a trajectory file.

    Args:
        path: The file.
        goals: The goals that the file was made with. It is needed only if JSON could not hold them.
        world: The model that the file was made with, if it was your own.

    Raises:
        SipsGymError: With the line, if the file is damaged or of a newer version.
    """
    header, *lines = journal.read_lines(path, FORMAT)
    recipe = EnvRecipe.from_json(Line(header.where, header.get("env", dict)))
    if (needs := header.get("needs", str, None)) and goals is None and world is None:
        raise header.error(
            f"a file cannot hold the {needs} that this was made with: in Python, pass {needs}="
        )
    if goals is None and world is None:
        goals = header.get("goals", dict if isinstance(header.fields.get("goals"), dict) else list, None)
    name = path.name if isinstance(path, Text) else path_name(path)
    return Trajectories(name, Setup(recipe, goals, world), header.get("agent", dict, {}), _episodes(lines))


def is_trajectory_file(path: Source) -> bool:
    """Tell a trajectory file, even a damaged one, from an archive, a plan or PDDL."""
    with contextlib.suppress(SipsGymError):
        return Path(path_name(path)).suffix == ".jsonl" or read_text(path).content.lstrip().startswith("{")
    return False


class TrajectoryWriter:
    """Adds episodes to a new file, or to one that has the same header.

    Attributes:
        lines: The episodes in the file, by number, with any fields that a user has added to them.
    """

    def __init__(self, path: str | os.PathLike[str], header: dict[str, Any], *, overwrite: bool) -> None:
        self._path, self._header = Path(path_name(path)), header
        old = journal.resume(self._path, FORMAT, header, overwrite=overwrite)
        _episodes(old)
        self.lines = {line.get("episode", int): line.fields for line in old}
        self._is_tidy = False

    def add(self, episode: Episode) -> None:
        """Write an episode. The file is left as it was until the first one."""
        if not self._is_tidy:
            self.tidy()
        self.lines[episode.number] = episode.to_json()
        journal.append(self._path, self.lines[episode.number])

    def tidy(self) -> None:
        """Write the file afresh, with its episodes in order and no line cut short."""
        journal.write(self._path, [self._header, *(self.lines[number] for number in sorted(self.lines))])
        self._is_tidy = True


def _episodes(lines: Iterable[Line]) -> tuple[Episode, ...]:
    found: dict[int, Episode] = {}
    for line in lines:
        episode = Episode.from_json(line)
        if (first := found.setdefault(episode.number, episode)) != episode:
            raise line.error(f"episode {episode.number} differs from the one at {first.where}")
    return tuple(found[number] for number in sorted(found))
