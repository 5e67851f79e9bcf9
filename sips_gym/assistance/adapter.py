"""The adapter for assistance envs, in which the watched agent is not the one that `step` controls."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sips_gym.assistance.envs.roles import Role
from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.planning.loading import Goals
from sips_gym.wrappers.adapters.ground import GroundAdapter

if TYPE_CHECKING:
    from sips_gym.assistance.envs.env import AssistanceEnv


class AssistanceAdapter(GroundAdapter):
    """Watches the principal, in the world of its own actions. The helper's moves are no evidence."""

    _env: AssistanceEnv
    sees_through_wrappers = True  # It reads the env's history, however many steps a wrapper has taken.

    def __init__(self, env: AssistanceEnv, goals: Goals) -> None:
        super().__init__(env, goals)
        own = env.principal_role
        self.world = own if goals is None else Role(self.world, own.actions, stops_at_goal=False)
        self._steps_read = 0

    def begin(self, observation: Any) -> None:
        if not self._has_own_goals:
            self.world = self._env.principal_role
        self._steps_read = len(self._env.history)

    def events(self, before: bytes, action: Any, observation: Any) -> list[Evidence]:
        events: list[Evidence] = []
        for (_, helped), *replies in self._env.history[self._steps_read :]:
            events.append(Change(self._translate(helped)))
            events += [Step(move, self._translate(after)) for move, after in replies]
        self._steps_read = len(self._env.history)
        return events

    def env_action(self, action: int, state: bytes) -> int:
        raise SipsGymError(
            "this env's actions are the helper's: pass an agent as principal=, or act with a PlanningHelper"
        )
