"""Labelled trajectories as plain evidence, which many observers can be shown without an env."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sips_gym.errors import SipsGymError
from sips_gym.fitting.path_files import is_path_file, labelled_path
from sips_gym.inference.evidence import Change, Evidence
from sips_gym.inference.forward import Belief, FilterUpdate
from sips_gym.inference.likelihoods.uninformative import Uninformative
from sips_gym.inference.replay import path_evidence
from sips_gym.inference.replay import replay as replay_plan
from sips_gym.pddl.plans import read_plan
from sips_gym.planning.loading import load_world
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.spatial.obstacles import as_obstacles
from sips_gym.planning.spatial.space import Space
from sips_gym.planning.world import World, goal_index
from sips_gym.text import Text
from sips_gym.trajectories.episode import Episode
from sips_gym.trajectories.files import Trajectories, read_trajectories
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.records import read_records
from sips_gym.trajectories.replay import replay, with_goal_among
from sips_gym.trajectories.setup import Setup
from sips_gym.warning import warn

_FILE = (str, os.PathLike, Text, Trajectories)
_TUPLE = "(domain, problem, goals, actions, true goal's index) or (path, goals, true goal's index)"


class Example(NamedTuple):
    """What was seen of an agent from a known start, and the index of its goal."""

    world: World[Any]
    start: Any
    evidence: Sequence[Evidence]
    goal: int


def read_examples(sources: Any) -> list[Example]:
    """Return the examples that `fit_observer` was given, less those with no steps, a world's together."""
    if isinstance(sources, _FILE):
        sources = [sources]
    if not isinstance(sources, Iterable):
        raise SipsGymError(f"examples must be a trajectory file or a list of {_TUPLE}, not {sources!r:.60}")
    examples: list[Example] = []
    worlds: dict[str, PDDLWorld] = {}
    for number, source in enumerate(sources):
        if is_path_file(source):
            examples += read_records(source, _line_example)
            continue
        if isinstance(source, _FILE):
            file = source if isinstance(source, Trajectories) else read_trajectories(source)
            examples += episode_examples(file.setup, labelled(file))
            continue
        try:
            examples.append(source if isinstance(source, Example) else _tuple_example(source, worlds))
        except SipsGymError as error:
            raise SipsGymError(f"example {number}: {error}") from None
    by_world: dict[int, list[Example]] = {}
    for example in examples:
        if not all(isinstance(seen, Change) for seen in example.evidence):
            by_world.setdefault(id(example.world), []).append(example)
    return [example for group in by_world.values() for example in group]


def labelled(file: Trajectories) -> list[Episode]:
    """Return the episodes whose goal is known. Warn if there are others, and raise if there are no such."""
    if not file.episodes:
        raise SipsGymError(f"{file.name}: the file has no episodes")
    known = [episode for episode in file.episodes if episode.goal is not None]
    if not known:
        raise SipsGymError(f"{file.name}: no episode's true goal is known, so there is nothing to score")
    if unknown := len(file.episodes) - len(known):
        message = f"{file.name}: the goal of {unknown} of {len(file.episodes)} episodes is unknown"
        warn(f"{message}, so they are left out")
    return known


def episode_examples(setup: Setup, episodes: Sequence[Episode]) -> Iterator[Example]:
    """Replay labelled episodes, and yield what an observer is told of each."""
    for episode in episodes:
        with setup.watched(setup.env.make(), observer=(log := _EvidenceLog())) as env:
            for _ in replay(env, episode):
                pass
            goal = with_goal_among(episode, env.goal_names).goal
        assert goal is not None
        yield Example(env.observer.world, log.start, log.evidence, goal)


def _tuple_example(source: Any, worlds: dict[str, PDDLWorld]) -> Example:
    match tuple(source) if isinstance(source, Iterable) else source:
        case (domain, problem, goals, actions, goal):
            return _plan_example(domain, problem, goals, actions, goal, worlds)
        case (path, goals, goal) if not isinstance(path, _FILE):
            return _path_example(path, Space(goals), goal)
        case (path, goals, goal, obstacles) if not isinstance(path, _FILE):
            return _path_example(path, Space(goals, as_obstacles(obstacles, None)), goal)
    raise SipsGymError(f"expected a trajectory file, {_TUPLE}, not {source!r:.60}")


def _line_example(line: Line) -> Example:
    labelled = labelled_path(line)
    try:
        return _tuple_example(labelled, {})
    except SipsGymError as error:
        raise line.error(str(error)) from None


def _path_example(path: Any, space: Space, goal: Any) -> Example:
    return Example(space, *path_evidence(path, space), goal_index(goal, space.goal_names))


def _plan_example(
    domain: Any, problem: Any, goals: Any, actions: Any, goal: Any, worlds: dict[str, PDDLWorld]
) -> Example:
    """`worlds` holds the tasks so far, so that each is read once however many there are."""
    if (task := repr((domain, problem, goals))) not in worlds:
        worlds[task] = load_world(domain, problem, goals)
    world = worlds[task]
    steps = replay_plan(world, read_plan(actions, world.task.problem))
    return Example(world, world.initial, steps, goal_index(goal, world.goal_names))


class _EvidenceLog(Uninformative):
    """Keeps an episode's start and its evidence."""

    def reset(self, state: Any) -> None:
        self.start = state
        self.evidence: list[Evidence] = []

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        self.evidence.append(evidence)
        return ()
