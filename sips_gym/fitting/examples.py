"""Labelled trajectories as plain evidence, which many observers can be shown without an env."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.inference.evidence import Change, Evidence, sighting
from sips_gym.inference.observer import Observer
from sips_gym.planning.world import Floats, World
from sips_gym.trajectories.files import Episode, Setup, Trajectories
from sips_gym.trajectories.replay import check_goal, replay
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper


class Example(NamedTuple):
    """What was seen of an agent from a known start, and the index of its goal."""

    world: World[Any]
    start: Any
    evidence: Sequence[Evidence]
    goal: int


def labelled(file: Trajectories) -> list[Episode]:
    """Return the episodes whose goal is known. Warn if there are others, and raise if there are no such."""
    if not file.episodes:
        raise SipsGymError(f"{file.name}: the file has no episodes")
    known = [episode for episode in file.episodes if episode.goal is not None]
    if not known:
        raise SipsGymError(f"{file.name}: no episode's true goal is known, so there is nothing to score")
    if unknown := len(file.episodes) - len(known):
        message = f"{file.name}: {unknown} episodes have no known goal, and are left out"
        warnings.warn(message, SipsGymWarning, stacklevel=2)
    return known


def episode_examples(setup: Setup, episodes: Sequence[Episode]) -> Iterator[Example]:
    """Replay episodes, and yield what an observer is told of each."""
    with setup.env.make() as bare:
        env = GoalInferenceWrapper(bare, setup.goals, observer=_Listening(), world=setup.world)
        for episode in episodes:
            if episode.goal is None:
                continue
            for _ in replay(env, episode):
                pass
            check_goal(episode, env.goal_names)
            listener = env.observer
            assert isinstance(listener, _Listener)
            yield Example(listener.world, listener.start, listener.evidence, episode.goal)


class _Listener(Observer):
    """Keeps an episode's evidence, and infers nothing."""

    def reset(self, state: Any) -> None:
        self.start = state
        self.evidence: list[Evidence] = []

    def observe(self, evidence: Evidence) -> None:
        self.evidence.append(evidence)

    def update(self, action: int | None, state: Any) -> None:
        self.observe(sighting(action, state))

    def intervene(self, state: Any) -> None:
        self.observe(Change(state))

    @property
    def posterior(self) -> Floats:
        return np.array(self.prior)


class _Listening:
    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> Observer:
        return _Listener(world, prior)
