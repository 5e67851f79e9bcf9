"""Counts the grounder's work, and stops it at the limit."""

from sips_gym.errors import SipsGymError
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.syntax import Problem


class Meter:
    """An allowance of `share` times the limit on ground actions."""

    def __init__(self, what: str, problem: Problem, limits: Limits, share: float = 1) -> None:
        self._left = allowance = max(1, int(limits.ground_actions * share))
        self._message = (
            f"{problem.source}: grounding needs more than {allowance:,} {what}. Make the problem smaller, "
            f"or pass limits=Limits(ground_actions=...) above {limits.ground_actions:,}"
        )

    def spend(self, amount: int = 1) -> None:
        """Use up some of the allowance."""
        self._left -= amount
        if self._left < 0:
            raise SipsGymError(self._message)
