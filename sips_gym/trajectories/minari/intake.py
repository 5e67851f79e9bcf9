"""Reads a Minari data set into a trajectory file, and labels its episodes."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.text import path_name
from sips_gym.trajectories import journal
from sips_gym.trajectories.episode import Episode
from sips_gym.trajectories.files import Trajectories, file_header, labelled_for, read_episodes
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.labels import has_hidden_task, labelled_by_replay
from sips_gym.trajectories.minari import OWN_METADATA
from sips_gym.trajectories.minari.episodes import (
    EpisodeReplayer,
    ReplayError,
    has_seed,
    own_fields,
    stored_episode,
)
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.recipe import STORED, EnvRecipe, recipe_of_spec
from sips_gym.trajectories.setup import Setup
from sips_gym.trajectories.stored import WHAT_IS_ENOUGH
from sips_gym.warning import warn
from sips_gym.wrappers.adapters.spatial import is_goal_env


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

    Each episode is replayed from its seed, in an env that must be registered, since nothing that a data set
    names is imported. If that fails, the file stores the observations instead, provided that they are all
    that an observer needs: they have an "achieved_goal", or you pass `position` or `policy`.

    Actions are replayed as they are stored, even if they are float64 or out of bounds. If a wrapper has
    changed the observations, a seeded episode is checked by its rewards, with a warning. An episode with no
    seed is replayed only if every observation can be checked. Its true goal is unknown if the env draws one
    that they do not show.

    A stored episode may hold 2,000,000 numbers. Reading such a file needs the `minari` extra, and `to_minari`
    refuses it.

    Args:
        dataset: A `MinariDataset`, or the id of a local one.
        path: The file to write.
        goals: The candidate goals, as for `GoalInferenceWrapper`.
        goal: The true goal, by index or name, or a function that returns it, or None, for each of Minari's
            episodes. By default it is the one that `to_minari` saved, or else the env's own task.
        overwrite: Whether to replace an existing file.
        **options: Further arguments of `GoalInferenceWrapper`, such as `world`, `position` and `watch`.

    Raises:
        SipsGymError: If an episode does not come out as the data set has it, and its observations are not
            enough.
    """
    dataset, file = _load(dataset), Path(path_name(path))
    with journal.locked(file):
        if file.exists() and file.stat().st_size and not overwrite:
            raise SipsGymError(f"{file}: this file exists. {journal.OVERWRITE}")
        intake = _Intake(dataset, goal, {"goals": goals, **options})
        setup, episodes = intake.read()
        journal.write(file, [file_header(setup, intake.agent, None, None), *map(Episode.to_json, episodes)])
    return read_episodes(file, **setup.arguments)


class _NoEnvError(SipsGymError):
    """A data set names no env that is registered."""


class _Intake:
    """Reads one data set.

    Attributes:
        agent: The record of the agent, for the file's header.
    """

    def __init__(self, dataset: Any, goal: Any, arguments: Mapping[str, Any]) -> None:
        self._dataset, self._arguments = dataset, arguments
        self._metadata = list(dataset.storage.get_episode_metadata(dataset.episode_indices))
        # The user's function is called for every episode now, so that it cannot fail after hours of replay.
        self._goals = None if goal is None else [goal(data) if callable(goal) else goal for data in dataset]
        own = dataset.storage.metadata.get(OWN_METADATA)
        self._own = own if isinstance(own, dict) else {}
        self.agent = self._own.get("agent") or {"type": "Minari", "dataset": dataset.id, "is_told": False}
        if goal is not None:
            self.agent = self.agent | {"is_told": True}

    def read(self) -> tuple[Setup, list[Episode]]:
        """Return the setup and the labelled episodes: replayed if they all can be, and otherwise stored."""
        try:
            self._set_env(self._own.get("env") or _recipe(self._dataset))
        except _NoEnvError as error:
            return self._stored(None, error, warns=self._dataset.env_spec is not None)
        replayer, has_seeds = EpisodeReplayer(self._dataset, self._setup), all(map(has_seed, self._metadata))
        if not has_seeds and replayer.may_be_transformed and self._arguments.get("policy") is not None:
            return self._stored(self._setup.env, None, warns=False)  # A replay would lack the wrappers.
        # Those with no seed go first, since they are the likeliest to fail.
        order = sorted(range(len(self._metadata)), key=lambda place: has_seed(self._metadata[place]))
        episodes = {}
        try:
            for place in order:
                episode = replayer.episode(self._dataset[place], self._metadata[place])
                episodes[place] = self._labelled(episode, place)
        except ReplayError as error:
            return self._stored(self._setup.env, error, warns=has_seeds)
        return self._setup, [episodes[place] for place in sorted(episodes)]

    def _set_env(self, recipe: Mapping[str, Any]) -> None:
        self._header = Line(self._dataset.id, {**self._own, "env": recipe})
        options = [(plain(each.get("options")), own_fields(each).get("options")) for each in self._metadata]
        self._setup = Setup.from_json(self._header).distrusting(options).completed(**self._arguments)

    def _stored(
        self, source: EnvRecipe | None, failure: SipsGymError | None, *, warns: bool
    ) -> tuple[Setup, list[Episode]]:
        """Store the observations. If they are not enough for an observer, raise the replay's failure."""
        dataset, serialize = self._dataset, require("minari.serialization", "minari").serialize_space
        spaces = {name: serialize(getattr(dataset, name)) for name in ("observation_space", "action_space")}
        self._set_env({"id": STORED, "kwargs": spaces | {"source": source and source.to_json()}})
        setup = self._setup
        has_positions = is_goal_env(setup.env.make()) and (source is not None or setup.goals is not None)
        if not has_positions and setup.arguments.keys().isdisjoint({"position", "policy", "world"}):
            raise SipsGymError(f"{failure}. {WHAT_IS_ENOUGH}") from None
        if warns:
            warn(f"{failure}. So the file holds the data set's observations, and no episode is replayed")
        return setup, [
            self._labelled(stored_episode(dataset.id, setup, dataset[place], metadata), place)
            for place, metadata in enumerate(self._metadata)
        ]

    def _labelled(self, episode: Episode, place: int) -> Episode:
        """Label an episode with the goal that the user gave, or that `to_minari` saved, or the env's task."""
        setup, metadata = self._setup, self._metadata[place]
        if self._goals is None and OWN_METADATA in metadata:
            return labelled_for(setup, self._header, [episode])[0]
        goal = None if self._goals is None else plain(self._goals[place])
        episode = labelled_by_replay(setup, episode, goal)
        is_known = goal is not None or (self._goals is None and self._shows_task(episode, metadata))
        return episode if is_known else dataclasses.replace(episode, goal=None, goal_name=None)

    def _shows_task(self, episode: Episode, metadata: Mapping[str, Any]) -> bool:
        """Tell whether the env's task in a replay is the one that the agent had. Warn once if not."""
        if has_seed(metadata) or episode.observations or not has_hidden_task(self._setup, episode):
            return True
        if not self.agent.get("is_told"):
            self.agent = self.agent | {"is_told": True}  # so that no reader takes the env's task for a label
            warn(
                f"{self._dataset.id}: the env draws a task that its observations do not show, so the true "
                "goal of episodes with no seed is recorded as unknown. If you know it, pass goal="
            )
        return False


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


def _recipe(dataset: Any) -> dict[str, Any]:
    """Return the env of a data set, as a trajectory file names it."""
    if (spec := dataset.env_spec) is None:
        raise _NoEnvError(f"{dataset.id}: the data set does not say which env it was made in")
    try:
        return recipe_of_spec(spec, spec.max_episode_steps).to_json()
    except SipsGymError as error:
        raise _NoEnvError(f"{dataset.id}: {error}") from None
