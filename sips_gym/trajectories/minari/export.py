"""Writes a trajectory file's episodes as a Minari data set."""

from __future__ import annotations

import copy
import dataclasses
import json
import re
import shutil
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.planning.world import WAIT
from sips_gym.text import Source
from sips_gym.trajectories.actions import WAIT_NAME, decode_action
from sips_gym.trajectories.episode import Episode
from sips_gym.trajectories.files import Trajectories, read_episodes
from sips_gym.trajectories.minari import OWN_METADATA
from sips_gym.trajectories.minari.columns import stacked, storable
from sips_gym.trajectories.recipe import PDDL, STORED
from sips_gym.trajectories.replay import replay


def to_minari(trajectories: Trajectories | Source, dataset_id: str) -> Any:
    """Replay some episodes into a new local Minari data set, and return it.

    Each episode's metadata has its seed and options and, if they are known, its `goal` and `goal_name`.

    Args:
        trajectories: A trajectory file, or what `generate` or `read_trajectories` returns.
        dataset_id: Such as "lake/my-agent-v0". No data set may have it yet.
    """
    minari = require("minari", "minari")
    file = trajectories if isinstance(trajectories, Trajectories) else read_episodes(trajectories)
    if not file.episodes or not all(episode.actions for episode in file.episodes):
        raise SipsGymError(f"{file.name}: a Minari data set needs episodes, each with at least one step")
    if file.setup.env.id == STORED:
        raise SipsGymError(
            f"{file.name}: stored observations have no rewards: use the data set that they came from"
        )
    folder = _new_folder(dataset_id)
    try:
        with file.make() as env, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="minari")  # It asks for an author, an address and more.
            dataset = minari.create_dataset_from_buffers(
                dataset_id,
                _buffers(file),
                _spec(file, env),
                algorithm_name=str(file.agent.get("type")),
                action_space=env.action_space,
                observation_space=storable(env.observation_space),
                jpeg_encoding=False,  # which would change the observations
            )
        dataset.storage.update_metadata({OWN_METADATA: {**file.setup.to_json(), "agent": file.agent}})
        dataset.storage.update_episode_metadata(map(_metadata, file.episodes))
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)  # Half a data set would keep its id from being used.
        if isinstance(error, NotImplementedError | OSError | TypeError | ValueError | KeyError):
            raise SipsGymError(f"Minari cannot hold the episodes of {file.name}: {error!r:.200}") from error
        raise
    return dataset


def _new_folder(dataset_id: str) -> Any:
    try:
        require("minari.dataset.minari_dataset", "minari").parse_dataset_id(dataset_id)
    except (TypeError, ValueError):
        raise SipsGymError(
            f'a Minari id is like "lake/my-agent-v0", not {dataset_id!r}: {_fault_in_id(dataset_id)}'
        ) from None
    folder = require("minari.storage", "minari").get_dataset_path(dataset_id)
    if folder.exists():
        raise SipsGymError(f"there is a Minari data set {dataset_id!r} already: choose another id or version")
    return folder


def _fault_in_id(dataset_id: Any) -> str:
    """Say which of its rules made Minari refuse an id, since it does not."""
    if not isinstance(dataset_id, str):
        return "it must be text"
    if other := re.search(r"[^-\w/]", dataset_id):
        return f"it may hold only letters, digits, '-', '_' and '/', but has {other[0]!r}"
    if not re.search(r"[^/]-v\d+$", dataset_id):
        return "it must end in a name and a version, such as -v0"
    return "the part before the last '/' needs at least two characters, and may not start or end with '/'"


def _spec(file: Trajectories, env: gym.Env[Any, Any]) -> EnvSpec | None:
    """Return the spec by which Minari can make the env again, if there is one that it can save."""
    recipe = file.setup.env
    if recipe.id == PDDL:
        return EnvSpec(
            PDDL, "sips_gym:PDDLEnv", kwargs=dict(recipe.kwargs), max_episode_steps=recipe.max_steps
        )
    if env.spec is None:
        return None
    try:
        env.spec.to_json()
    except (TypeError, ValueError):
        return None
    return env.spec


def _buffers(file: Trajectories) -> Iterator[Any]:
    new_buffer = require("minari.data_collector", "minari").EpisodeBuffer
    for episode in file.episodes:
        with file.make() as env:
            results, actions = [], []
            for step, result in enumerate(replay(env, episode)):
                # Copied, since some envs fill the same array at every step.
                results.append(result._replace(observation=copy.deepcopy(result.observation), info={}))
                actions += [
                    _in_space(env, action, episode.action_dtype)
                    for action in episode.actions[step : step + 1]
                ]
            # In Minari an episode ends at its last step, and only there.
            is_last = np.arange(len(actions)) == len(actions) - 1
            has_terminated = bool(results[-1].terminated)
            yield new_buffer(
                seed=episode.seed,
                options=episode.options or None,
                observations=stacked([each.observation for each in results], storable(env.observation_space)),
                actions=stacked(actions, env.action_space, episode.action_dtype),
                rewards=np.array([_rewards(result.reward) for result in results[1:]], np.float64),
                terminations=is_last & has_terminated,
                truncations=is_last & (bool(results[-1].truncated) or not has_terminated),
                infos={},
            )


def _in_space(env: gym.Env[Any, Any], recorded: Any, dtype: str | None) -> Any:
    """Return an action for the env as it is now. A PDDL env waits by one that does not apply, if any."""
    if recorded != WAIT_NAME:
        return decode_action(env, recorded, dtype)
    masks = env.get_wrapper_attr("action_masks")()
    return WAIT if masks.all() else masks.argmin()


def _rewards(reward: Any) -> Any:
    return list(reward.values()) if isinstance(reward, Mapping) else reward


def _metadata(episode: Episode) -> dict[str, Any]:
    label = {} if episode.goal is None else {"goal": episode.goal, "goal_name": episode.goal_name}
    waits = [step for step, action in enumerate(episode.actions) if action == WAIT_NAME]
    own = dataclasses.replace(episode, actions=(), checks=()).to_json() | {"waits": waits}
    return {**label, OWN_METADATA: json.dumps(own)}
