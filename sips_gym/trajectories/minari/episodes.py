"""Turns Minari's episodes into ours: by a replay that is checked against the data, or as they are stored."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.policies.actions import as_action
from sips_gym.trajectories.actions import WAIT_NAME, encode_action
from sips_gym.trajectories.checks import Checker, checks_of
from sips_gym.trajectories.episode import Episode, StepResult, play_back
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.minari import OWN_METADATA
from sips_gym.trajectories.minari.columns import leaves, row
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.setup import Setup
from sips_gym.warning import WarnOnce

_TOLERANCE = 1e-4  # Data sets are often kept in single precision, and come from other machines.
_MOST_STORED_NUMBERS = 2_000_000  # in an episode, whose line then stays below the longest that can be read


class ReplayError(SipsGymError):
    """An episode does not come out as the data set has it."""


class EpisodeReplayer:
    """Replays Minari's episodes, and checks that they match what was saved.

    Attributes:
        may_be_transformed: Whether the data set was made through a wrapper that may change observations.
    """

    def __init__(self, dataset: Any, setup: Setup) -> None:
        self._name, self._setup = dataset.id, setup
        wrappers = getattr(dataset.env_spec, "additional_wrappers", ())
        self._wrappers = [wrapper.name for wrapper in wrappers]
        transforms = [wrapper.name for wrapper in wrappers if _may_change_observations(wrapper)]
        self.may_be_transformed = bool(transforms)
        self._is_flattened = transforms == ["FlattenObservation"]
        is_image = require("minari.dataset.minari_storage", "minari").is_image_space
        spaces = leaves(dataset.observation_space).items()
        self._lossy = {place for place, space in spaces if dataset.storage.jpeg_encoding and is_image(space)}
        self._warn = WarnOnce()

    def episode(self, data: Any, metadata: Mapping[str, Any]) -> Episode:
        """Return an episode with its checks, and with the label that `to_minari` saved, if any.

        The env is given the actions as they are stored. If that fails, a wrapper or the storage may have
        changed them, and they are given the bounds and the type of their space.
        """
        try:
            if "ClipAction" not in self._wrappers:
                with suppress(ReplayError):
                    return self._replayed(data, metadata, clip=False)
            return self._replayed(data, metadata, clip=True)
        except SipsGymError as error:  # The env may also lack an action, or not be made at all.
            raise ReplayError(error) from error.__cause__

    def _replayed(self, data: Any, metadata: Mapping[str, Any], *, clip: bool) -> Episode:
        # An episode with no seed can still be replayed if chance plays no part in it.
        fields = {"seed": metadata.get("seed") or 0, "options": plain(metadata.get("options"))}
        fields |= {"episode": int(data.id), "outcome": "stopped", **own_fields(metadata)}
        with self._setup.env.make() as env:
            fields |= _action_fields(env, data, clip=clip)
            for step in fields.get("waits", ()):
                fields["actions"][step] = WAIT_NAME
            episode = Episode.from_json(Line(self._name, fields))
            checks = self._checks(env, episode, data, metadata)
        return dataclasses.replace(episode, checks=checks)

    def _checks(
        self, env: gym.Env[Any, Any], episode: Episode, data: Any, metadata: Mapping[str, Any]
    ) -> tuple[str, ...]:
        """Return the digests of a replay, or raise at the first step that differs from the data."""
        checker, checks, is_same = Checker(env), [], True
        for step, result in enumerate(play_back(env, episode)):
            are_comparable, are_close = self._compared(row(data.observations, step), result.observation, env)
            is_same &= are_comparable and are_close
            may_differ = not are_comparable or (self.may_be_transformed and not self._is_flattened)
            # Rewards are a weak test, which any two starts may pass. So they serve only beside a seed.
            if not is_same and not (may_differ and has_seed(metadata) and _same_reward(data, step, result)):
                message = f"the replay differs from the data set. {self._cause(metadata)}"
                raise ReplayError(episode.error(step, message))
            checks.append(checker.check(result.observation))
        if not is_same:
            message = "the observations are not the env's own, so replays are checked by their rewards alone"
            self._warn(f"{self._name}: {message}")
        return tuple(checks)

    def _compared(self, stored: Any, observation: Any, env: gym.Env[Any, Any]) -> tuple[bool, bool]:
        """Tell whether two observations have any parts that can be compared, and whether those all agree."""
        if self._is_flattened:
            observation = gym.spaces.flatten(env.observation_space, observation)
        saved, seen = leaves(stored), leaves(observation)
        shared = [
            place
            for place in saved.keys() & seen.keys() - self._lossy
            if np.shape(saved[place]) == np.shape(seen[place])
        ]
        return bool(shared), all(_is_close(saved[place], seen[place]) for place in shared)

    def _cause(self, metadata: Mapping[str, Any]) -> str:
        if not has_seed(metadata):
            return "The episode has no seed to start the env from"
        if self._wrappers:
            return f"It was made through {', '.join(self._wrappers)}, which a trajectory file cannot hold"
        return "Either the env has changed since, or it has randomness that its seed does not fix"


def has_seed(metadata: Mapping[str, Any]) -> bool:
    """Tell whether an episode's metadata says what the env was seeded with."""
    return metadata.get("seed") is not None


def own_fields(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of an episode that `to_minari` saved, if any."""
    return dict(json.loads(metadata.get(OWN_METADATA, "{}")))


def stored_episode(name: str, setup: Setup, data: Any, metadata: Mapping[str, Any]) -> Episode:
    """Return an episode that holds its observations. The setup's env must be a `StoredEnv`."""
    if (count := sum(map(np.size, leaves(data.observations).values()))) > _MOST_STORED_NUMBERS:
        raise SipsGymError(
            f"{name}: episode {data.id} cannot be replayed, and its observations have {count:,} numbers, "
            f"where a trajectory file stores at most {_MOST_STORED_NUMBERS:,}"
        )
    env = setup.env.make()
    observations = [plain(row(data.observations, step)) for step in range(len(data) + 1)]
    fields = {"episode": int(data.id), "outcome": _outcome(data), **own_fields(metadata)}
    fields |= {"stored_observations": observations, **_action_fields(env, data, clip=False)}
    episode = Episode.from_json(Line(name, fields))
    return dataclasses.replace(episode, checks=checks_of(env, episode))


def _outcome(data: Any) -> str:
    infos = data.infos or {}
    if any(np.all(infos[key][-1]) for key in ("is_success", "success") if key in infos):
        return "reached"
    return "terminated" if data.terminations[-1] else "truncated" if data.truncations[-1] else "stopped"


def _action_fields(env: gym.Env[Any, Any], data: Any, *, clip: bool) -> dict[str, Any]:
    """Return an episode's actions, with their type if they are not members of their space as they stand."""
    space = env.action_space
    actions = [
        encode_action(env, as_action(row(data.actions, t), space, clip=clip)) for t in range(len(data))
    ]
    columns, odd = leaves(data.actions), []
    for place, part in () if clip else leaves(space).items():
        if isinstance(part, gym.spaces.Box) and np.issubdtype(part.dtype, np.floating):
            column = np.reshape(columns[place], (len(data), *part.shape))
            if column.dtype != part.dtype or (column < part.low).any() or (column > part.high).any():
                odd.append(column.dtype if column.dtype.kind == "f" else part.dtype)
    return {"actions": actions, "action_dtype": np.result_type(*odd).name if odd else None}


def _may_change_observations(wrapper: Any) -> bool:
    """Gymnasium's wrappers and ours say so in their names. A user's might do anything."""
    is_known = wrapper.entry_point.startswith(("gymnasium.wrappers.", "sips_gym.wrappers.goal_inference"))
    return not is_known or "Observation" in wrapper.name or "Atari" in wrapper.name


def _same_reward(data: Any, step: int, result: StepResult) -> bool:
    """Tell whether a step has the stored reward and ending. A reset has neither."""
    return not step or (
        _is_close(data.rewards[step - 1], result.reward) and data.terminations[step - 1] == result.terminated
    )


def _is_close(saved: Any, seen: Any) -> bool:
    if isinstance(seen, str):
        return bool(saved == seen)
    return np.shape(saved) == np.shape(seen) and bool(
        np.allclose(saved, seen, _TOLERANCE, _TOLERANCE, equal_nan=True)
    )
