"""Counts the grounder's work, and stops it at the limit."""

from sips_gym.errors import SipsGymError
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.syntax import Problem

_MIN_SHARE = 10_000  # so that a low limit on actions does not refuse a small task for its other work


class WorkLimit:
    """The limit on one kind of work: `Limits.ground_actions`, or a `share` of that."""

    def __init__(self, what: str, problem: Problem, limits: Limits, share: float | None = None) -> None:
        limit = limits.ground_actions
        self._left = limit if share is None else max(_MIN_SHARE, int(limit * share))
        self._message = (
            f"{problem.source}: grounding needs more than {self._left:,} {what}. Make the problem smaller, "
            f"or pass limits=Limits(ground_actions=...) above {limit:,}"
        )

    def expect(self, amount: int) -> None:
        """Raise if this much more work would pass the limit."""
        if amount > self._left:
            raise SipsGymError(self._message)

    def spend(self, amount: int = 1) -> None:
        """Count some work, and raise if it passes the limit."""
        self._left -= amount
        if self._left < 0:
            raise SipsGymError(self._message)
