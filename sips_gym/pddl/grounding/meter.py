"""Counts the grounder's work, and stops it at the limit."""

from sips_gym.errors import SipsGymError
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.syntax import Problem

_LEAST_SHARE = 10_000


class Meter:
    """An allowance: the limit on ground actions or, for other work, a share of it that is never tiny."""

    def __init__(self, what: str, problem: Problem, limits: Limits, share: float | None = None) -> None:
        limit = limits.ground_actions
        self._left = limit if share is None else max(_LEAST_SHARE, int(limit * share))
        self._message = (
            f"{problem.source}: grounding needs more than {self._left:,} {what}. Make the problem smaller, "
            f"or pass limits=Limits(ground_actions=...) above {limit:,}"
        )

    def expect(self, amount: int) -> None:
        """Refuse at once what would pass the limit later."""
        if amount > self._left:
            raise SipsGymError(self._message)

    def spend(self, amount: int = 1) -> None:
        """Use up some of the allowance."""
        self._left -= amount
        if self._left < 0:
            raise SipsGymError(self._message)
