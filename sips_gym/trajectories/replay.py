"""Plays recorded episodes again, with an observer watching."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from sips_gym.agents.goals import Prior
from sips_gym.errors import SipsGymError
from sips_gym.inference.checked import checked_posterior
from sips_gym.inference.custom import AnyObserver
from sips_gym.inference.observer import ranked_goals
from sips_gym.planning.arrays import Floats
from sips_gym.text import Source, first_few
from sips_gym.trajectories.actions import action_name
from sips_gym.trajectories.checks import Checker
from sips_gym.trajectories.episode import Episode, StepResult, play_back
from sips_gym.trajectories.files import Trajectories, read_trajectories
from sips_gym.trajectories.labels import matched_by_name
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper


class Inference(NamedTuple):
    """An observer's posteriors along one episode.

    Attributes:
        goal_names: The episode's candidate goals.
        action_names: The actions that were taken.
        posteriors: Before the first action and after each, with shape (actions + 1, goals).
        episode: The episode, with its `number`, `outcome` and true `goal`, which is None if unknown.
    """

    goal_names: tuple[str, ...]
    action_names: tuple[str, ...]
    posteriors: Floats
    episode: Episode

    def __repr__(self) -> str:
        episode = self.episode
        return (
            f"<Inference of episode {episode.number}, whose goal is {episode.goal_name or 'unknown'}. "
            f"After {len(self.action_names)} steps: {ranked_goals(self.posteriors[-1], self.goal_names)}>"
        )


def infer_trajectories(
    path: Source | Trajectories,
    observer: AnyObserver = "sips",
    *,
    seed: int = 0,
    prior: Prior = None,
    goals: Any = None,
    world: Any = None,
    **options: Any,
) -> Iterator[Inference]:
    """Replay each episode of a trajectory file, and yield the observer's posteriors along it.

    `observer`, `seed` and `prior` are as for `GoalInferenceWrapper`, and the rest as for `read_trajectories`.
    In place of the path, this also takes what that function or `generate` returns.

    Raises:
        SipsGymError: With the line, if the file is damaged or an episode does not replay as recorded.
    """
    settings = {"observer": observer, "prior": prior, "seed": seed}
    if not isinstance(path, Trajectories):
        file = read_trajectories(path, goals=goals, world=world, **options)
    elif goals is None and world is None and not options:
        file = path
    else:
        file = read_trajectories(path.name, **path.setup.completed(goals, world, **options).arguments)
    with file.setup.watched(file.make(), **settings) as env:
        for episode in file.episodes:
            try:
                found = _infer(env, episode)
            except SipsGymError:
                # One env serves all episodes, so that its observer's caches are reused. But each was
                # recorded in a new one, and some envs carry something over from one episode to the next.
                with file.setup.watched(file.make(), **settings) as fresh:
                    found = _infer(fresh, episode)
            yield found


def _infer(env: GoalInferenceWrapper, episode: Episode) -> Inference:
    rows = np.array([checked_posterior(env.observer) for _ in replay(env, episode)])
    episode = with_goal_among(episode, env.goal_names)
    names = tuple(action_name(env, action) for action in episode.actions)
    return Inference(env.goal_names, names, rows, episode)


def replay(env: gym.Env[Any, Any], episode: Episode) -> Iterator[StepResult]:
    """Play an episode back, and raise at the first state that is not the one recorded."""
    checker = Checker(env)
    for step, result in enumerate(play_back(env, episode)):
        if episode.checks and checker.check(result.observation) != episode.checks[step]:
            raise episode.error(
                step,
                "the replay differs from the recording. Either the file was edited, or the env has "
                "changed since, or it has randomness that its seed does not fix",
            )
        yield result


def with_goal_among(episode: Episode, names: Sequence[str]) -> Episode:
    """Return an episode with its true goal found by name, or raise if its label fits no order of these."""
    if episode.goal is not None and (episode.goal >= len(names) or episode.goal_name not in names):
        raise SipsGymError(
            f"{episode.where}: goal {episode.goal} was recorded as {episode.goal_name!r}, "
            f"but the candidates are now {first_few(names)}"
        )
    return matched_by_name(episode, names)
