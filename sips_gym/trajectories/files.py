"""The trajectory file: a header, then one line for each episode. docs/trajectories.md defines the format."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.text import Source, Text, path_name
from sips_gym.trajectories import journal
from sips_gym.trajectories.agent_records import TRAINING_STEPS
from sips_gym.trajectories.copies import count_distinct
from sips_gym.trajectories.episode import Episode
from sips_gym.trajectories.journal import Format, Line
from sips_gym.trajectories.labels import matched_by_name, relabelled
from sips_gym.trajectories.plain import with_new_fields
from sips_gym.trajectories.recipe import DEFAULT_MAX_STEPS
from sips_gym.trajectories.setup import Setup

FORMAT = Format("sips-gym-trajectories", 2)


@dataclass(frozen=True, repr=False)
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
    episodes: Sequence[Episode]

    def make(self) -> gym.Env[Any, Any]:
        """Return a new env of the kind that the episodes were played in."""
        try:
            return self.setup.env.make()
        except SipsGymError as error:
            raise SipsGymError(f"{self.name}:1: {error}") from None

    def __repr__(self) -> str:
        return f"<Trajectories {self.name}, in {self.setup.env.id}: {count_episodes(self.episodes)}>"


def count_episodes(episodes: Sequence[Episode]) -> str:
    """Say how many episodes there are, how many are distinct, and how they ended."""
    outcomes = Counter(episode.outcome for episode in episodes).most_common()
    endings = ", ".join(f"{count} {outcome}" for outcome, count in outcomes)
    return f"{len(episodes)} episodes: {endings or 'none'} ({count_distinct(episodes)} distinct)"


def read_trajectories(path: Source, *, goals: Any = None, world: Any = None, **options: Any) -> Trajectories:
    """Read a trajectory file.

    Labels are matched to the candidates by name, so their order may change. Unknown fields are ignored, and
    an episode's are kept on resuming. Keys may come in any order, and whole numbers may be written as 3.0. A
    last line that is cut short gives only a warning. The GoToObject and PutNear ids that MiniGrid 3.4 retired
    are replayed in their successors, which have the same moves.

    Each hash in an episode's "checks" is the first four hexadecimal digits of the SHA-256 of the observation,
    as compact JSON with sorted keys. Numbers are rounded to four decimals, and whole ones have no point. In
    PDDL, the sorted facts that changed stand in for the observation, such as "has key1" and "= xpos 3".

    Args:
        path: The file.
        goals: The goals that the file was made with, if JSON could not hold them. Otherwise these take the
            place of the file's candidates, and a true goal that is not among them becomes unknown.
        world: Your own model of the env, likewise.
        **options: Further arguments of `GoalInferenceWrapper`, such as `position` and `watch`.

    Raises:
        SipsGymError: With the line, if the file is damaged or of a newer version.
    """
    file = read_episodes(path, goals=goals, world=world, **options)
    try:
        file.setup.check_complete()
    except SipsGymError as error:
        raise SipsGymError(f"{file.name}:1: {error}") from None
    return file


def read_episodes(path: Source, **arguments: Any) -> Trajectories:
    """Read a file, even if it lacks arguments that an observer would need."""
    header, *lines = journal.read_lines(path, FORMAT)
    name = path.name if isinstance(path, Text) else path_name(path)
    episodes, agent = _episodes(lines), header.as_written("version").get("agent", dict, {})
    setup = Setup.from_json(header).distrusting([each.options for each in episodes]).completed(**arguments)
    return Trajectories(name, setup, agent, labelled_for(setup, header, episodes))


def labelled_for(setup: Setup, header: Line, episodes: Sequence[Episode]) -> Sequence[Episode]:
    """Return the episodes that go with a header, relabelled if `setup` has different candidates."""
    saved, agent = Setup.from_json(header), header.get("agent", dict, {})
    if saved.lacks or setup.to_json() == saved.to_json():
        # Named goals may have come in another order, as when a tool has sorted the file's keys.
        names = list(map(str, setup.goals)) if isinstance(setup.goals, Mapping) else []
        return tuple(matched_by_name(episode, names) for episode in episodes)
    is_told = agent.get("is_told", agent.get("type") != "TrainedPolicy")
    was_told = is_told or header.fields.get("goal") is not None
    return tuple(relabelled(setup, episode, was_told=was_told) for episode in episodes)


def is_trajectory_file(path: str | os.PathLike[str]) -> bool:
    """Tell a trajectory file, even a damaged one, from an archive, a plan or PDDL."""
    with suppress(OSError), Path(path).open("rb") as stream:
        if journal.first_character(stream) == "{":
            return True
    return Path(path).suffix == ".jsonl"


def file_header(
    setup: Setup, agent: Mapping[str, Any], seed: int | None, goal: int | str | None
) -> dict[str, Any]:
    """Return the first line of a file."""
    return FORMAT.header(**setup.to_json(), agent=agent, seed=seed, goal=goal)


class TrajectoryWriter:
    """Adds episodes to a new file, or to one that was begun with the same settings. See `writing`.

    Attributes:
        episodes: Those in the file, by number.
        has_new_fingerprint: Whether the settings hold code or data that has changed since the file was begun.
    """

    def __init__(self, path: Path, header: dict[str, Any], agent: Any, *, overwrite: bool) -> None:
        self._path, self._header = path, header
        self._is_rewritten = self.has_new_fingerprint = False
        lines = [] if overwrite else journal.existing_lines(path, FORMAT, header)
        if lines:
            old = lines.pop(0)
            journal.check_settings(Line(old.where, self._upgraded(old.fields, agent)), header)
            self.has_new_fingerprint = old.fields.get("fingerprint") not in (None, header.get("fingerprint"))
        self.episodes = {episode.number: episode for episode in _episodes(lines)}
        # These keep any fields that a user has added.
        self._lines = {line.get("episode", int): line.fields for line in lines}

    def add(self, episode: Episode) -> None:
        """Write an episode. The file is left as it was until the first one."""
        if not self._is_rewritten:
            self.rewrite()
        self.episodes[episode.number], self._lines[episode.number] = episode, episode.to_json()
        journal.append(self._path, self._lines[episode.number])

    def rewrite(self) -> None:
        """Write the whole file, with its episodes in order and no line cut short."""
        journal.write(self._path, [self._header, *(self._lines[number] for number in sorted(self._lines))])
        self._is_rewritten = True

    def _upgraded(self, old: dict[str, Any], agent: Any) -> dict[str, Any]:
        """Return a header as this release would have written it for the same settings."""
        new = {**old, "agent": with_new_fields(old.get("agent"), agent)}
        if isinstance(new["agent"], dict) and TRAINING_STEPS in self._header["agent"]:
            new["agent"] = {TRAINING_STEPS: self._header["agent"][TRAINING_STEPS], **new["agent"]}
        new["fingerprint"] = self._header.get("fingerprint")
        # Version 1 gave our default time limit even to an env that has a limit of its own.
        env = self._header["env"]
        if (
            old["version"] == 1
            and env["max_steps"] is None
            and old.get("env") == env | {"max_steps": DEFAULT_MAX_STEPS}
        ):
            new["env"] = env
        return new


@contextmanager
def writing(
    path: str | os.PathLike[str], header: dict[str, Any], agent: Any = None, *, overwrite: bool
) -> Iterator[TrajectoryWriter]:
    """Yield the writer of a file, which no other run can write meanwhile. The header describes `agent`."""
    with journal.locked(file := Path(path_name(path))):
        yield TrajectoryWriter(file, header, agent, overwrite=overwrite)


def _episodes(lines: Iterable[Line]) -> tuple[Episode, ...]:
    found: dict[int, Episode] = {}
    for line in lines:
        episode = Episode.from_json(line)
        if (first := found.setdefault(episode.number, episode)) != episode:
            raise line.error(f"episode {episode.number} differs from the one at {first.where}")
    return tuple(found[number] for number in sorted(found))
