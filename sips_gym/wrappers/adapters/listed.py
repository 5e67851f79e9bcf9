"""A world whose states are all listed, as they are for a transition table or an env that is copied."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import Floats, Transition, World


class ListedWorld(World[Hashable]):
    """Its heuristic is the exact cost to go, so it knows which risks are worth taking."""

    def __init__(self, goal_names: Sequence[str]) -> None:
        self.goal_names = tuple(goal_names)
        self._steps: dict[Hashable, list[Transition]] = {}
        self._holds: dict[Hashable, Sequence[bool]] = {}

    def add(self, steps: Mapping[Any, Sequence[Transition]], holds: Mapping[Any, Sequence[bool]]) -> None:
        """List the states, with the goals that hold in each. Every step must lead to a listed state."""
        for state, outcomes in steps.items():
            effective = {step.action for step in outcomes if step.state != state and step.probability}
            self._steps[state] = [step for step in outcomes if step.action in effective and step.probability]
        self._holds.update(holds)
        self.max_listed_states = max(len(self._holds), sum(map(len, self._steps.values())))

    def transitions(self, state: Hashable) -> list[Transition]:
        return self._steps[state]

    def is_goal(self, state: Hashable, goal: int) -> bool:
        return self._holds[state][goal]

    def heuristics(self) -> Mapping[str, Callable[[Hashable], Floats]]:
        return {"default": self._estimate}

    def costs(self, states: Sequence[Hashable]) -> Floats:
        """Return the costs to go from states that all follow from the first, with shape (states, goals)."""
        costs = self._exact_values.costs(states)
        assert costs is not None  # The limits leave room for all that is listed.
        return costs

    def _estimate(self, state: Hashable) -> Floats:
        return self.costs([state])[0]  # type: ignore[no-any-return]


def named_goals(goals: Any, describe: Callable[[Any], str | None] = lambda goal: None) -> dict[str, Any]:
    """Return goals by name. Those of a list are named by `describe`, or else after their function.

    >>> list(named_goals([str.isupper, lambda word: word == "sips"]))
    ['isupper', 'goal 1']
    """
    if isinstance(goals, str | bytes) or not isinstance(goals, Iterable):
        raise SipsGymError(f"goals must be a list of goals, or a dict of them by name, not {goals!r}")
    if isinstance(goals, Mapping):
        named = {str(name): goal for name, goal in goals.items()}
    else:
        named = {}
        for index, goal in enumerate(goals):
            name = describe(goal) or getattr(goal, "__name__", "<lambda>")
            named[f"goal {index}" if name == "<lambda>" or name in named else name] = goal
    if not named:
        raise SipsGymError("goals is empty, so there is nothing to infer")
    return named
