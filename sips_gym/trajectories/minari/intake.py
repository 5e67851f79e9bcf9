"""Reads a Minari data set into a trajectory file, by playing each episode again from its seed."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.policies.actions import as_action
from sips_gym.text import path_name
from sips_gym.trajectories import journal
from sips_gym.trajectories.actions import WAIT_NAME, encode_action
from sips_gym.trajectories.checks import Checker
from sips_gym.trajectories.episode import Episode, StepResult, play_back
from sips_gym.trajectories.files import Trajectories, file_header, labelled_for, read_episodes
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.labels import labelled_by_replay
from sips_gym.trajectories.minari import OWN_METADATA
from sips_gym.trajectories.minari.columns import leaves, row
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.recipe import recipe_of_spec
from sips_gym.trajectories.setup import Setup
from sips_gym.warning import WarnOnce

_TOLERANCE = 1e-4  # Data sets are often kept in single precision, and come from other machines.


def from_minari(
    dataset: Any,
    path: str | os.PathLike[str],
    *,
    goals: Any = None,
    goal: int | str | Callable[[Any], int | str | None] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Trajectories:
    """Write a Minari data set as a trajectory file, and return what the file then holds.

    The data set's env must be registered, since nothing that a data set names is imported.

    Args:
        dataset: A `MinariDataset`, or the id of a local one.
        path: The file to write.
        goals: The candidate goals, as for `GoalInferenceWrapper`.
        goal: The true goal, by index or name, or a function that returns it, or None, for each of Minari's
            episodes. By default it is the one that `to_minari` saved, or else the env's own task.
        overwrite: Whether to replace an existing file.
        **options: Further arguments of `GoalInferenceWrapper`, such as `world`, `position` and `watch`.

    Raises:
        SipsGymError: If an episode does not come out as the data set has it.
    """
    dataset, file = _load(dataset), Path(path_name(path))
    header = Line(dataset.id, _header(dataset))
    setup = Setup.from_json(header).completed(goals, **options)
    with journal.locked(file):
        if file.exists() and file.stat().st_size and not overwrite:
            raise SipsGymError(f"{file}: this file exists. {journal.OVERWRITE}")
        replayer = _EpisodeReplayer(dataset, setup)
        episodes: list[Episode] = []
        all_metadata = list(dataset.storage.get_episode_metadata(dataset.episode_indices))
        for data, metadata in zip(dataset, all_metadata, strict=True):
            episode = replayer.episode(data, metadata)
            if goal is not None:
                episodes.append(_with_goal(setup, episode, goal(data) if callable(goal) else goal))
            elif OWN_METADATA in metadata:
                episodes += labelled_for(setup, header, [episode])
            else:
                episodes.append(labelled_by_replay(setup, episode))
        agent = header.fields["agent"] | ({} if goal is None else {"is_told": True})
        journal.write(file, [file_header(setup, agent, None, None), *(each.to_json() for each in episodes)])
    return read_episodes(file, **setup.arguments)


def _with_goal(setup: Setup, episode: Episode, goal: int | str | None) -> Episode:
    """Label an episode with the true goal that the user gave. None means unknown."""
    episode = labelled_by_replay(setup, episode, plain(goal))
    return dataclasses.replace(episode, goal=None, goal_name=None) if goal is None else episode


class _EpisodeReplayer:
    """Replays Minari's episodes, and checks that they match what was saved."""

    def __init__(self, dataset: Any, setup: Setup) -> None:
        self._name, self._setup = dataset.id, setup
        self._wrappers = [wrapper.name for wrapper in getattr(dataset.env_spec, "additional_wrappers", ())]
        is_image = require("minari.dataset.minari_storage", "minari").is_image_space
        spaces = leaves(dataset.observation_space).items()
        self._lossy = {place for place, space in spaces if dataset.storage.jpeg_encoding and is_image(space)}
        self._warn = WarnOnce()

    def episode(self, data: Any, metadata: Mapping[str, Any]) -> Episode:
        """Return an episode with its checks, and with the label that `to_minari` saved, if any."""
        # An episode with no seed can still be replayed if chance plays no part in it.
        fields: dict[str, Any] = {
            "episode": int(data.id),
            "seed": metadata.get("seed") or 0,
            "outcome": "stopped",
        }
        fields |= {"options": plain(metadata.get("options")), **json.loads(metadata.get(OWN_METADATA, "{}"))}
        with self._setup.env.make() as env:
            actions = [
                encode_action(env, as_action(row(data.actions, t), env.action_space, clip=True))
                for t in range(len(data))
            ]
            for step in fields.get("waits", ()):
                actions[step] = WAIT_NAME
            episode = Episode.from_json(Line(self._name, fields | {"actions": actions}))
            checker, checks = Checker(env), []
            for step, result in enumerate(play_back(env, episode)):
                if not self._agrees(data, step, result):
                    raise episode.error(
                        step, f"the replay differs from the data set. {self._cause(metadata)}"
                    )
                checks.append(checker.check(result.observation))
        return dataclasses.replace(episode, checks=tuple(checks))

    def _agrees(self, data: Any, step: int, result: StepResult) -> bool:
        saved, seen = leaves(row(data.observations, step)), leaves(result.observation)
        shared = [
            place
            for place in saved.keys() & seen.keys() - self._lossy
            if np.shape(saved[place]) == np.shape(seen[place])
        ]
        is_same = bool(shared) and all(_is_close(saved[place], seen[place]) for place in shared)
        if shared and not self._wrappers:
            return is_same
        # Wrappers may have changed the observations. The rewards and the ending are a weaker test.
        if not is_same:
            message = "the observations are not the env's own, so replays are checked by their rewards alone"
            self._warn(f"{self._name}: {message}")
        if not step or not self._warn.has_warned:
            return True
        return (
            _is_close(data.rewards[step - 1], result.reward)
            and data.terminations[step - 1] == result.terminated
        )

    def _cause(self, metadata: Mapping[str, Any]) -> str:
        if metadata.get("seed") is None:
            return "The episode has no seed to start the env from"
        if self._wrappers:
            return f"It was made through {', '.join(self._wrappers)}, which a trajectory file cannot hold"
        return "Either the env has changed since, or it has randomness that its seed does not fix"


def _is_close(saved: Any, seen: Any) -> bool:
    if isinstance(seen, str):
        return bool(saved == seen)
    return np.shape(saved) == np.shape(seen) and bool(
        np.allclose(saved, seen, _TOLERANCE, _TOLERANCE, equal_nan=True)
    )


def _load(dataset: Any) -> Any:
    minari = require("minari", "minari")
    if isinstance(dataset, minari.MinariDataset):
        return dataset
    if not isinstance(dataset, str):
        raise SipsGymError(f"expected a Minari data set or its id, not {dataset!r:.80}")
    try:
        folder = require("minari.storage", "minari").get_dataset_path(dataset) / "data"
        metadata = require("minari.dataset.minari_storage", "minari").MinariStorage.read_raw_metadata(folder)
        if not {"observation_space", "action_space"} <= metadata.keys():
            raise SipsGymError(f"Minari would import the env that {dataset!r} names: load it yourself")
        return minari.load_dataset(dataset)
    except (OSError, ValueError, KeyError) as error:
        raise SipsGymError(f"cannot load the local Minari data set {dataset!r}: {error}") from None


def _header(dataset: Any) -> dict[str, Any]:
    """Return the fields of a trajectory file's header that a data set gives."""
    if isinstance(own := dataset.storage.metadata.get(OWN_METADATA), dict):
        return own
    if (spec := dataset.env_spec) is None:
        raise SipsGymError(f"{dataset.id}: the data set does not say which env it was made in")
    try:
        recipe = recipe_of_spec(spec, spec.max_episode_steps)
    except SipsGymError as error:
        raise SipsGymError(f"{dataset.id}: {error}") from None
    return {"env": recipe.to_json(), "agent": {"type": "Minari", "dataset": dataset.id, "is_told": False}}
