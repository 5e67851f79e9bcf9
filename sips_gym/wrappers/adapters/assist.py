"""The adapter for assistance envs, in which the watched agent is not the one that `step` controls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gymnasium as gym

from sips_gym.envs.assistance.env import AssistanceEnv
from sips_gym.envs.assistance.roles import Role
from sips_gym.errors import SipsGymError
from sips_gym.pddl.grounding.grounder import ground
from sips_gym.pddl.reader import read_goals
from sips_gym.planning.loading import Goals
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.wrappers.adapters.base import Adapter, Event


class AssistanceAdapter(Adapter):
    """Watches the principal, in the world of its own actions. The helper's moves are no evidence."""

    world: PDDLWorld
    is_exact = True

    def __init__(self, env: AssistanceEnv, goals: Goals) -> None:
        self._env, self._role = env, env.principal_role
        self._has_own_goals = goals is not None
        if goals is not None:
            problem = env.world.task.problem
            self._role = Role(PDDLWorld(ground(problem, read_goals(goals, problem))), self._role.actions)
        self.world = self._role.world

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> AssistanceAdapter | None:
        """Return an adapter if the env is an AssistanceEnv."""
        return AssistanceAdapter(env.unwrapped, goals) if isinstance(env.unwrapped, AssistanceEnv) else None

    @property
    def goal_names(self) -> Sequence[str]:
        return self.world.goal_names if self._has_own_goals else self._env.goal_names

    def state(self, observation: Any) -> bytes:
        return self._view(self._env.state)

    def events(self, before: bytes, action: Any, observation: Any) -> list[Event]:
        (_, helped), *replies = self._env.turns
        return [Event(None, self._view(helped)), *(Event(move, self._view(after)) for move, after in replies)]

    def env_action(self, action: int, state: bytes) -> int:
        raise SipsGymError(
            "this env's actions are the helper's: pass an agent as principal=, or act with a PlanningHelper"
        )

    def _view(self, state: bytes) -> bytes:
        return self._role.view(
            self.world.encode(self._env.world.decode(state)) if self._has_own_goals else state
        )
