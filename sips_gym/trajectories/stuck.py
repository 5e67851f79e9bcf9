"""Tells when an agent is stuck for good, so that its episode need not wait for the time limit."""

from sips_gym.inference.unreachable import UnreachableGoals
from sips_gym.planning.pddl_world import PDDLWorld

_PATIENCE = 10
"""Steps with no new state. An agent may not know that its goal is lost, and its attempts are evidence."""


class StuckDetector:
    """Follows one episode of a PDDL task, whose rules are certain enough to prove that there is no way out.

    An agent is stuck if no action can change the state. It is also stuck if its goal can no longer be
    reached, and it has stopped finding new states.

    Attributes:
        is_stuck: As of the latest step.
    """

    def __init__(self, world: PDDLWorld, start: bytes) -> None:
        self._world, self._seen = world, {start}
        self._unreachable: UnreachableGoals | None = None  # Most episodes never need one.
        self._steps_without_news = 0
        self.is_stuck = False

    def update(self, state: bytes, goal: int | None) -> None:
        """Take in the state after a step, and the agent's goal if that is known."""
        self._steps_without_news = self._steps_without_news + 1 if state in self._seen else 0
        self._seen.add(state)
        has_given_up = self._steps_without_news == _PATIENCE
        self.is_stuck = self._is_absorbing(state) or (has_given_up and self._is_lost(state, goal))
        if has_given_up:
            self._steps_without_news = 0

    def _is_absorbing(self, state: bytes) -> bool:
        return all(step.state == state for step in self._world.transitions(state))

    def _is_lost(self, state: bytes, goal: int | None) -> bool:
        self._unreachable = self._unreachable or UnreachableGoals(self._world)
        return goal is not None and bool(self._unreachable.at(state)[goal])
