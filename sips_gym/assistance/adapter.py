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

    def __init__(self, env: AssistanceEnv, goals: Goals) -> None:
        super().__init__(env, goals)
        own = env.principal_role
        self.world = own if goals is None else Role(self.world, own.actions, stops_at_goal=False)

    def events(self, before: bytes, action: Any, observation: Any) -> list[Evidence]:
        (_, helped), *replies = self._env.turns
        steps = [Step(move, self._translate(after)) for move, after in replies]
        return [Change(self._translate(helped)), *steps]

    def env_action(self, action: int, state: bytes) -> int:
        raise SipsGymError(
            "this env's actions are the helper's: pass an agent as principal=, or act with a PlanningHelper"
        )
