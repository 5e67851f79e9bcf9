"""Plays recorded episodes again, with an observer watching."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from sips_gym.agents.goals import Prior
from sips_gym.errors import SipsGymError
from sips_gym.inference.observer import ObserverSettings
from sips_gym.observers import observer_settings
from sips_gym.planning.world import Floats, World
from sips_gym.text import Source
from sips_gym.trajectories.actions import action_name, decode_action
from sips_gym.trajectories.files import Episode, read_trajectories
from sips_gym.trajectories.recording import Checker, start
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper


class Inference(NamedTuple):
    """What an observer made of one episode.

    Attributes:
        goal_names: The episode's candidate goals.
        action_names: The actions that were taken.
        posteriors: Before the first action and after each, with shape (actions + 1, goals).
        episode: The episode, with its `number`, true `goal` and `outcome`.
    """

    goal_names: tuple[str, ...]
    action_names: tuple[str, ...]
    posteriors: Floats
    episode: Episode


def infer_trajectories(
    path: Source,
    observer: str | ObserverSettings = "sips",
    *,
    seed: int = 0,
    prior: Prior = None,
    goals: Any = None,
    world: World[Any] | None = None,
) -> Iterator[Inference]:
    """Replay each episode of a trajectory file, and yield the observer's posteriors along it.

    `observer`, `seed` and `prior` are as for `GoalInferenceWrapper`, and the rest as for `read_trajectories`.

    Raises:
        SipsGymError: With the line, if the file is damaged or an episode does not replay as recorded.
    """
    settings = observer_settings(observer)
    file = read_trajectories(path, goals=goals, world=world)
    with file.make() as bare:
        env = GoalInferenceWrapper(
            bare, file.setup.goals, observer=settings, prior=prior, world=world, seed=seed
        )
        for episode in file.episodes:
            rows = np.array([env.observer.posterior for _ in replay(env, episode)])
            check_goal(episode, env.goal_names)
            names = tuple(action_name(env, action) for action in episode.actions)
            yield Inference(env.goal_names, names, rows, episode)


def replay(env: gym.Env[Any, Any], episode: Episode, *, verify: bool = True) -> Iterator[Any]:
    """Step an env through an episode, yielding each observation from the reset on."""
    checker, step = Checker(env), 0
    try:
        for step in range(len(episode.actions) + 1):
            if step:
                observation = env.step(decode_action(env, episode.actions[step - 1]))[0]
            else:
                observation = start(env, episode.seed, episode.options)[0]
            if verify and episode.checks and checker.check(observation) != episode.checks[step]:
                raise SipsGymError(
                    "the replay differs from the recording. Either the file was edited, or the env has "
                    "changed since, or it has randomness that its seed does not fix"
                )
            yield observation
    except SipsGymError as error:
        when = f"step {step}" if step else "the reset"
        raise SipsGymError(f"{episode.where}: episode {episode.number}, at {when}: {error}") from None


def check_goal(episode: Episode, names: Sequence[str]) -> None:
    """Raise unless the true goal's index still means what it did."""
    if episode.goal >= len(names) or names[episode.goal] != episode.goal_name:
        raise SipsGymError(
            f"{episode.where}: goal {episode.goal} was recorded as {episode.goal_name!r}, "
            f"but the candidates are now {', '.join(names):.200}"
        )
