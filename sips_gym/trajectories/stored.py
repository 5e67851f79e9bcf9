"""Shows an observer the stored observations of episodes that cannot be replayed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, cast

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.planning.spatial.space import Space
from sips_gym.trajectories.actions import member_of
from sips_gym.wrappers.adapters.base import Adapter, DelegatingAdapter
from sips_gym.wrappers.adapters.registry import adapt
from sips_gym.wrappers.adapters.spatial import is_goal_env

WHAT_IS_ENOUGH = (
    "Stored observations are enough if they have an achieved_goal, or if you pass goals= with position=, "
    "a function of (env, observation) that reads only the observation, or with policy="
)


class _NoStateError(SipsGymError, AttributeError):
    """It is an AttributeError too, since adapters ask an env what it has."""


class StoredEnv(gym.Env[Any, Any]):
    """Gives an episode's observations in turn, whatever the actions. It has no other state to read.

    Args:
        observation_space: That of the stored observations.
        action_space: That of the stored actions.
        make_source: Makes the env that they came from, if known. It gives only a map and candidates.
    """

    def __init__(
        self,
        observation_space: gym.Space[Any],
        action_space: gym.Space[Any],
        make_source: Callable[[], gym.Env[Any, Any]] | None,
    ) -> None:
        self.observation_space, self.action_space = observation_space, action_space
        self._make_source, self._sources = make_source, ExitStack()
        self.load((), "stopped")

    def load(self, observations: Sequence[Any], outcome: str) -> None:
        """Set the episode that the next reset starts."""
        self._observations, self._outcome = observations, outcome

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._steps = 0
        return self.observation(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._steps += 1
        outcome = self._outcome if self._steps == len(self._observations) - 1 else None
        info = {"is_success": True} if outcome == "reached" else {}
        return self.observation(), 0.0, outcome in ("reached", "terminated"), outcome == "truncated", info

    def observation(self, ahead: int = 0) -> Any:
        """Return the latest observation, or one that is some steps ahead if the episode lasts so long."""
        try:
            step = min(self._steps + ahead, len(self._observations) - 1)
            return member_of(self.observation_space, self._observations[step])
        except (TypeError, ValueError, OverflowError, LookupError, AttributeError):
            raise SipsGymError(
                f"no observation of {self.observation_space} is stored for this step"
            ) from None

    def close(self) -> None:
        self._sources.close()

    def goal_inference_adapter(self, goals: Any, **options: Any) -> Adapter | None:
        """Return None where the usual adapter needs only observations. Raise where none would do."""
        position = options.get("position")
        if "policy" in options or (position is not None and goals is not None):
            return None
        if self._make_source is None:
            if is_goal_env(self) and goals is not None:
                return None
        elif position is not None or is_goal_env(self):
            if position is not None:  # The source is never stepped, so the function must not read it.
                options["position"] = lambda _, observation: position(self, observation)
            source = self._sources.enter_context(self._make_source())
            if isinstance((adapter := adapt(source, goals, **options)).world, Space):
                return _SourceAdapter(adapter, source.unwrapped, self)
        raise SipsGymError(f"these episodes cannot be replayed. {WHAT_IS_ENOUGH}")

    def __getattr__(self, name: str) -> Any:
        raise _NoStateError(f"these episodes are stored observations, so the env has no {name!r} to read")


class _SourceAdapter(DelegatingAdapter):
    """The source env's own adapter, with its walls and candidates, reading the stored observations."""

    def __init__(self, inner: Adapter, source: Any, stored: StoredEnv) -> None:
        self._source, self._stored = source, stored
        self._is_maze = hasattr(source, "maze") and is_goal_env(stored)
        self.delegate_to(inner)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        # A maze's adapter asks the env. A goal that the maze draws in a step shows only in the next one.
        if self._is_maze:
            self._source.goal = self._stored.observation(ahead=1)["desired_goal"]
        return super().env_goal(info) if is_goal_env(self._stored) else None

    def env_success(self, reward: Any, terminated: bool, info: Mapping[str, Any]) -> bool | None:
        if not self._is_maze:
            return super().env_success(reward, terminated, info)
        seen = self._stored.observation()  # The goal lies a little off its candidate, the cell's centre.
        return math.dist(seen["achieved_goal"], seen["desired_goal"]) <= cast(Space, self.world).radius
