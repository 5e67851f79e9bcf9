"""A world that is given as a table of all its states."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import Transition, World


class TabularWorld(World[Hashable]):
    """A finite MDP. Its heuristic is the exact expected cost to go, from value iteration.

    Args:
        goal_names: One for each candidate goal.
        steps: The transitions from each state. All must lead to states of the table.
        holds: For each state, whether each goal holds there.
    """

    def __init__(
        self,
        goal_names: Sequence[str],
        steps: Mapping[Any, Sequence[Transition]],
        holds: Mapping[Any, Sequence[bool]],
    ) -> None:
        self.goal_names, self._holds = tuple(goal_names), holds
        self._steps: dict[Hashable, list[Transition]] = {}
        for state, outcomes in steps.items():
            effective = {step.action for step in outcomes if step.state != state and step.probability}
            self._steps[state] = [step for step in outcomes if step.action in effective and step.probability]
        self.max_listed_states = max(len(holds), sum(map(len, self._steps.values())))

    def transitions(self, state: Hashable) -> list[Transition]:
        return self._steps[state]

    def is_goal(self, state: Hashable, goal: int) -> bool:
        return self._holds[state][goal]

    def heuristics(self) -> Mapping[str, Callable[[Hashable], Floats]]:
        return {"default": self._estimate}

    def costs(self, states: Sequence[Hashable]) -> Floats:
        """Return the costs to go, with shape (states, goals). All must be reachable from the first state."""
        costs = self._exact_values.costs(states)
        assert costs is not None  # `max_listed_states` leaves room for the whole table.
        return costs

    def _estimate(self, state: Hashable) -> Floats:
        return self.costs([state])[0]  # type: ignore[no-any-return]
