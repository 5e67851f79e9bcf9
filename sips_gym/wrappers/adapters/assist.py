"""The adapter for assistance envs, in which the watched agent is not the one that `step` controls."""

from __future__ import annotations

from typing import Any

import gymnasium as gym

from sips_gym.envs.assistance.env import AssistanceEnv
from sips_gym.envs.assistance.roles import Role
from sips_gym.errors import SipsGymError
from sips_gym.planning.loading import Goals
from sips_gym.wrappers.adapters.base import Event
from sips_gym.wrappers.adapters.ground import GroundAdapter


class AssistanceAdapter(GroundAdapter):
    """Watches the principal, in the world of its own actions. The helper's moves are no evidence."""

    _env: AssistanceEnv

    def __init__(self, env: AssistanceEnv, goals: Goals) -> None:
        super().__init__(env, goals)
        self._role = env.principal_role
        if goals is not None:
            self._role = Role(self.world, self._role.actions, stops_at_goal=False)
        self.world = self._role.world

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> AssistanceAdapter | None:
        """Return an adapter if the env is an AssistanceEnv."""
        return AssistanceAdapter(env.unwrapped, goals) if isinstance(env.unwrapped, AssistanceEnv) else None

    def events(self, before: bytes, action: Any, observation: Any) -> list[Event]:
        (_, helped), *replies = self._env.turns
        return [Event(move, self._translate(after)) for move, after in [(None, helped), *replies]]

    def env_action(self, action: int, state: bytes) -> int:
        raise SipsGymError(
            "this env's actions are the helper's: pass an agent as principal=, or act with a PlanningHelper"
        )

    def _translate(self, state: bytes) -> bytes:
        return self._role.view(super()._translate(state))
