"""The base of assistance envs' adapters, whose watched agent is not the one that `step` controls."""

from collections.abc import Iterable
from typing import Any

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Evidence
from sips_gym.wrappers.adapters.base import Adapter


class HistoryAdapter(Adapter):
    """Takes its evidence from an env's `history`, so it is right however many steps a wrapper has taken."""

    sees_through_wrappers = True
    _env: Any
    _entries_read = 0

    def begin(self, observation: Any) -> None:
        self._entries_read = len(self._env.history)

    def events(self, before: Any, action: Any, observation: Any) -> list[Evidence]:
        history = self._env.history
        events: list[Evidence] = []
        for entry in history[self._entries_read :]:
            events += self._evidence(entry)
        self._entries_read = len(history)
        return events

    def env_action(self, action: int, state: Any) -> int:
        raise SipsGymError(
            "this env's actions are the helper's: pass an agent as principal=, or in PDDL act with a "
            "PlanningHelper"
        )

    def _evidence(self, entry: Any) -> Iterable[Evidence]:
        """Return what an entry of the history shows of the principal. By default it is itself evidence."""
        return [entry]
