"""The names of actions, for warnings, pictures, prompts and reports."""

from collections.abc import Callable, Mapping, Sequence
from enum import EnumType
from typing import Any

import numpy as np

from sips_gym.pddl.plans import WAIT_LABEL
from sips_gym.pddl.syntax import spell
from sips_gym.planning.spatial.obstacles import point_name
from sips_gym.planning.world import WAIT, Transition, World

# Toy-text envs name their actions only in their documentation.
_TOY_TEXT = {
    "gymnasium.envs.toy_text.cliffwalking": ("up", "right", "down", "left"),
    "gymnasium.envs.toy_text.frozen_lake": ("left", "down", "right", "up"),
    "gymnasium.envs.toy_text.taxi": ("south", "north", "east", "west", "pickup", "dropoff"),
}


def name_of_action(owner: Any, action: Any) -> str | None:
    """Return the name that an unwrapped env or a world has for an action, or None if it has none."""
    if not isinstance(action, int | np.integer):
        return None
    if action == WAIT:
        return spell(WAIT_LABEL)
    if isinstance(members := getattr(owner, "actions", None), EnumType):  # as in MiniGrid
        return next((member.name for member in members if member.value == action), None)  # type: ignore[var-annotated]
    names = getattr(owner, "action_names", _TOY_TEXT.get(type(owner).__module__, ()))
    try:
        return str(names[action]) if action >= 0 else None
    except (LookupError, TypeError):  # A user's env may have anything under that name.
        return None


def describe_action(owner: Any, action: Any) -> str:
    """Return the name of an action of an unwrapped env or a world, or else its value.

    >>> from gymnasium.envs.toy_text import TaxiEnv
    >>> [describe_action(TaxiEnv(), action) for action in (0, 6, np.array([1 / 3]))]
    ['south', 'action 6', '[0.33]']
    """
    if isinstance(action, int | np.integer):
        return name_of_action(owner, action) or f"action {action}"
    if hasattr(action, "pddl_str"):  # one of PDDLGym's literals
        return str(action.pddl_str())
    return np.array2string(action, precision=2) if isinstance(action, np.ndarray) else str(action)


def named_plans(
    plans: Mapping[int, Sequence[Transition]],
    goal_names: Sequence[str],
    name_of: Callable[[int], str],
    world: World[Any],
) -> dict[str, list[str]]:
    """Return each goal's plan as the names of its actions, by the name of the goal."""

    def name(step: Transition) -> str:
        return f"go to {point_name(step.state)}" if world.is_continuous else name_of(step.action)

    return {goal_names[goal]: list(map(name, plan)) for goal, plan in plans.items()}
