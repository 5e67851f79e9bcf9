"""Reads the candidate goals that a user gives: their names and their form."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from sips_gym.errors import SipsGymError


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


def has_predicates(goals: Any) -> bool:
    """Tell whether any of a list or dict of goals is a function."""
    members = goals.values() if isinstance(goals, Mapping) else goals
    return isinstance(members, Iterable) and any(map(callable, members))
