"""The adapters of assistance envs, in which the watched agent is not the one that `step` controls."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeAlias

from sips_gym.assistance.envs.roles import Role
from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.planning.loading import Goals
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.pddl.task import TaskAdapter, TaskEnv

Turns: TypeAlias = list[tuple[int, bytes]]
"""The (action, state after it) of each move in one step: the helper's, and then the principal's."""


class HistoryAdapter(Adapter):
    """Takes its evidence from an env's `history`, so it is right however many steps a wrapper has taken."""

    sees_through_wrappers = True
    _env: Any
    _entries_read = 0

    def begin(self, observation: Any) -> None:
        self._entries_read = len(self._env.history)

    def events(self, before: Any, action: Any, observation: Any) -> list[Evidence]:
        entries, self._entries_read = self._env.history[self._entries_read :], len(self._env.history)
        return [event for entry in entries for event in self._evidence(entry)]

    def env_action(self, action: int, state: Any) -> int:
        raise SipsGymError(
            "this env's actions are the helper's: pass an agent as principal=, or in PDDL act with a "
            "PlanningHelper"
        )

    @abstractmethod
    def _evidence(self, entry: Any) -> Iterable[Evidence]:
        """Return what an entry of the history shows of the principal."""


class GroundAssistanceEnv(TaskEnv, Protocol):
    """What `AssistanceAdapter` reads of an `AssistanceEnv`."""

    principal_role: Role
    history: list[Turns]


class AssistanceAdapter(HistoryAdapter, TaskAdapter):
    """Watches the principal, in the world of its own actions. The helper's moves are no evidence."""

    _env: GroundAssistanceEnv

    def __init__(self, env: GroundAssistanceEnv, goals: Goals) -> None:
        super().__init__(env, goals)
        own = env.principal_role
        self.world = own if goals is None else Role(self.world, own.actions, stops_at_goal=False)

    def begin(self, observation: Any) -> None:
        super().begin(observation)
        if not self._has_own_goals:
            self.world = self._env.principal_role

    def _evidence(self, entry: Turns) -> Sequence[Evidence]:
        (_, after_helper), *principals_moves = entry
        steps = (Step(action, self._translate(after)) for action, after in principals_moves)
        return [Change(self._translate(after_helper)), *steps]
