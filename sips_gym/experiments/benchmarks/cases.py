"""Trajectories whose true goal is known, as observers are tested on them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import gymnasium as gym

from sips_gym import observers
from sips_gym.inference.evidence import Sighting
from sips_gym.inference.observer import Observer, ObserverSettings
from sips_gym.inference.replay import replay as replay_plan
from sips_gym.pddl.plans import read_plan
from sips_gym.planning.loading import load_world
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.text import Text
from sips_gym.trajectories.files import Episode, Setup, Trajectories
from sips_gym.trajectories.plain import digest, plain
from sips_gym.trajectories.replay import check_goal, replay
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.table import adapt
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper


class Problem(Protocol):
    """Anything whose true goal is known. It is pickled for the workers, which may not have its files."""

    @property
    def name(self) -> str:
        """What to call it in messages."""

    @property
    def key(self) -> str:
        """A digest of all that a method is given."""

    @property
    def task_key(self) -> str:
        """The same for problems that share set-up work. Those run one after another."""

    @property
    def goal(self) -> int:
        """The index of the true goal."""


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

    @property
    def key(self) -> str:
        """A digest of all that an observer is given."""
        return digest([self.task_key, self.actions.content])

    @property
    def task_key(self) -> str:
        """The same for cases that share their states and candidate goals."""
        goals = self.goals.content if isinstance(self.goals, Text) else self.goals
        return digest([self.domain.content, self.problem.content, goals])

    def states(self) -> list[Any]:
        """Return the states that the agent was in."""
        world, steps = self._load()
        return [world.initial, *(step.state for step in steps if step.state is not None)]

    def watch(self, settings: ObserverSettings, seed: int) -> Iterator[Observer]:
        """Yield a new observer at the start, and again after each step."""
        world, steps = self._load()
        observer = observers.observer_for(world, steps, settings, None, seed)
        return (observer for _ in observers.watch(observer, world.initial, steps))

    def _load(self) -> tuple[PDDLWorld, list[Sighting]]:
        world = load_world(self.domain, self.problem, self.goals)
        return world, replay_plan(world, read_plan(self.actions, world.task.problem))


@dataclass(frozen=True)
class EpisodeCase:
    """An episode of a trajectory file. It has a `PlanCase`'s methods."""

    setup: Setup
    episode: Episode
    is_pddl: bool

    @staticmethod
    def all_of(file: Trajectories) -> list[EpisodeCase]:
        """Return a file's episodes, once each is seen to replay. Checking later would count as their time."""
        with file.make() as env:
            adapter = adapt(env, file.setup.goals, file.setup.world)
            for episode in file.episodes:
                _states(env, adapter, episode, verify=True)
        return [
            EpisodeCase(file.setup, episode, isinstance(adapter.world, PDDLWorld))
            for episode in file.episodes
        ]

    @property
    def goal(self) -> int:
        assert self.episode.goal is not None
        return self.episode.goal

    @property
    def name(self) -> str:
        return self.episode.where

    @property
    def key(self) -> str:
        return digest([plain(self.setup), self.episode.to_json()])

    @property
    def task_key(self) -> str:
        # Other envs may lay out a new world at each reset.
        return digest(plain(self.setup)) if self.is_pddl else self.key

    def states(self) -> list[Any]:
        with closing(self.setup.env.make()) as env:
            return _states(env, adapt(env, self.setup.goals, self.setup.world), self.episode, verify=False)

    def watch(self, settings: ObserverSettings, seed: int) -> Iterator[Observer]:
        with self.setup.env.make() as bare:
            env = GoalInferenceWrapper(
                bare, self.setup.goals, observer=settings, world=self.setup.world, seed=seed
            )
            for _ in replay(env, self.episode, verify=False):
                yield env.observer


Case: TypeAlias = PlanCase | EpisodeCase


def _states(env: gym.Env[Any, Any], adapter: Adapter, episode: Episode, *, verify: bool) -> list[Any]:
    states: list[Any] = []
    for observation in replay(env, episode, verify=verify):
        if not states:
            adapter.begin(observation)
            check_goal(episode, adapter.goal_names)
        states.append(adapter.state(observation))
    return states
