"""The benchmark's test cases: trajectories whose true goal is known."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias

from sips_gym import observers, offline
from sips_gym.fitting.examples import labelled
from sips_gym.inference.evidence import Sighting
from sips_gym.inference.observer import Observer, ObserverSettings
from sips_gym.inference.replay import replay as replay_plan
from sips_gym.pddl.plans import read_plan
from sips_gym.planning.loading import load_world
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.text import Text
from sips_gym.trajectories import copies
from sips_gym.trajectories.agent_records import agent_settings
from sips_gym.trajectories.checks import checks_of
from sips_gym.trajectories.episode import Episode, StepResult, play_back
from sips_gym.trajectories.files import Trajectories
from sips_gym.trajectories.plain import digest
from sips_gym.trajectories.replay import replay, with_goal_among
from sips_gym.trajectories.setup import Setup
from sips_gym.wrappers.adapters.base import Adapter


class Case(Protocol):
    """An input whose true goal is known. It is pickled for the workers, which may not have its files."""

    @property
    def name(self) -> str:
        """What to call it in messages."""

    @property
    def key(self) -> str:
        """A digest of all that a method is given."""

    @property
    def task_key(self) -> str:
        """A digest shared by cases that can reuse each other's set-up work. Such cases run consecutively."""

    @property
    def goal(self) -> int:
        """The index of the true goal."""

    @property
    def identity(self) -> str:
        """What copies of one episode share. A public data set's cases are all taken to be distinct."""


@dataclass(frozen=True)
class PlanCase:
    """PDDL files and a plan. It holds their text, since a cluster's workers may not have the files."""

    domain: Text
    problem: Text
    goals: Text | tuple[str, ...]
    actions: Text
    goal: int

    @property
    def name(self) -> str:
        """What to call the case in messages."""
        return self.actions.name

    identity = name

    @property
    def key(self) -> str:
        """A digest of all that an observer is given."""
        return digest([self.task_key, self.actions.content])

    @property
    def task_key(self) -> str:
        """A digest of the domain, the problem and the candidate goals."""
        goals = self.goals.content if isinstance(self.goals, Text) else self.goals
        return digest([self.domain.content, self.problem.content, goals])

    @property
    def example(self) -> tuple[Text, Text, Text | tuple[str, ...], Text, int]:
        """The case as `fit_observer` takes it."""
        return self.domain, self.problem, self.goals, self.actions, self.goal

    def states(self) -> list[Any]:
        """Return the states that the agent was in."""
        world, steps = self._load()
        return [world.initial, *(step.state for step in steps if step.state is not None)]

    def watch(self, settings: str | ObserverSettings, seed: int) -> Iterator[Observer]:
        """Yield a new observer at the start, and again after each step."""
        world, steps = self._load()
        observer = observers.make_observer(world, settings, seed=seed)
        return (observer for _ in offline.watch(observer, world.initial, steps))

    def _load(self) -> tuple[PDDLWorld, list[Sighting]]:
        world = load_world(self.domain, self.problem, self.goals)
        return world, replay_plan(world, read_plan(self.actions, world.task.problem))


@dataclass(frozen=True)
class EpisodeCase:
    """An episode whose goal is known. It has a `PlanCase`'s methods.

    Attributes:
        shares_world: Whether the env's episodes all have one world. Some lay out a new one at each reset.
        is_continuous: Whether the states are points in space, which only the spatial observer supports.
        agent: The name and the settings of the agent, from `agent_settings`.
    """

    setup: Setup
    episode: Episode
    shares_world: bool = False
    is_continuous: bool = False
    agent: Mapping[str, str | float] = field(default_factory=dict)

    @staticmethod
    def all_of(file: Trajectories) -> list[EpisodeCase]:
        """Return a file's labelled episodes. Their replays are verified now, so that no trial times that."""
        cases, agent = [], agent_settings(file.agent)
        for episode in labelled(file):
            with file.make() as env:
                adapter = file.setup.adapt(env)
                world = adapter.world
                _states(adapter, replay(env, episode))
            shares_world = adapter.world is world and world.is_immutable
            checks = episode.checks or checks_of(file.make(), episode)
            checked = replace(with_goal_among(episode, adapter.goal_names), checks=checks)
            cases.append(EpisodeCase(file.setup, checked, shares_world, adapter.world.is_continuous, agent))
        return cases

    def without_goal(self) -> EpisodeCase | None:
        """Return the episode with its goal left out of the candidates, unless that leaves none."""
        with closing(self.setup.env.make()) as env:
            adapter = self.setup.adapt(env)
            adapter.begin(next(play_back(env, self.episode)).observation)
        others = [name for goal, name in enumerate(adapter.world.goal_names) if goal != self.goal]
        if not others:
            return None
        # A case needs a label, although none of the remaining candidates is correct.
        episode = replace(self.episode, goal=0, goal_name=others[0])
        return EpisodeCase(replace(self.setup, goals=others), episode)

    @property
    def goal(self) -> int:
        assert self.episode.goal is not None
        return self.episode.goal

    @property
    def name(self) -> str:
        return self.episode.where

    @property
    def key(self) -> str:
        return digest([self.setup.key, self.episode.to_json()])

    @cached_property
    def identity(self) -> str:
        return copies.identity(self.episode)

    @property
    def task_key(self) -> str:
        return self.setup.key if self.shares_world else self.key

    def states(self) -> list[Any]:
        with closing(self.setup.env.make()) as env:
            return _states(self.setup.adapt(env), play_back(env, self.episode))

    def watch(self, settings: str | ObserverSettings, seed: int) -> Iterator[Observer]:
        with self.setup.watched(self.setup.env.make(), observer=settings, seed=seed) as env:
            for _ in play_back(env, self.episode):
                yield env.observer


TrajectoryCase: TypeAlias = PlanCase | EpisodeCase


def _states(adapter: Adapter, results: Iterator[StepResult]) -> list[Any]:
    first = next(results).observation
    adapter.begin(first)
    return [adapter.state(first), *(adapter.state(result.observation) for result in results)]
