"""A list or dict of policies: one for each goal, or one for each agent of an env."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.policies.policy import Policy, PolicyContext, Spaces

_Member = TypeVar("_Member")


class PolicyGroup(Policy):
    """Policies by name or by number. Its memory is a dict of theirs."""

    def __init__(self, members: Mapping[Any, Policy]) -> None:
        self.members = members
        self.takes_masks = any(member.takes_masks for member in members.values())

    def describe(self) -> dict[str, Any]:
        return {"policy": {str(key): member.describe() for key, member in self.members.items()}}


class PolicyPerGoal(PolicyGroup):
    """One policy for each candidate goal. Only that of the current goal acts."""

    is_told = needs_goal = True

    def act(self, observation: Any, context: PolicyContext, memory: Any) -> tuple[Any, Any]:
        assert context.goal is not None
        member, memories = in_goal_order(self.members, context.goal_names)[context.goal], dict(memory or {})
        action, memories[context.goal] = member.act(observation, context, memories.get(context.goal))
        return action, memories

    def with_candidates(self, candidates: Sequence[Any]) -> Policy:
        return PolicyPerGoal({key: each.with_candidates(candidates) for key, each in self.members.items()})

    def check_spaces(self, spaces: Spaces, remedy: str) -> None:
        for member in self.members.values():
            member.check_spaces(spaces, remedy)


class PolicyPerAgent(PolicyGroup):
    """One policy for each agent of an env. Each is given its own observation."""

    def __init__(self, members: Mapping[Any, Policy]) -> None:
        super().__init__(members)
        self.is_told = any(member.is_told for member in members.values())
        self.needs_goal = any(member.needs_goal for member in members.values())

    def act(self, observation: Any, context: PolicyContext, memory: Any) -> tuple[Any, Any]:
        action_spaces, actions, memories = self._parts(context.action_space), {}, dict(memory or {})
        for agent, own in members_of(observation).items():  # An agent that has left has no observation.
            own_context = context._replace(action_space=action_spaces[agent])
            actions[agent], memories[agent] = self.members[agent].act(own, own_context, memories.get(agent))
        return actions if isinstance(observation, Mapping) else tuple(actions.values()), memories

    def check_spaces(self, spaces: Spaces, remedy: str) -> None:
        observation_spaces, action_spaces = map(self._parts, spaces)
        for agent, member in self.members.items():
            member.check_spaces((observation_spaces[agent], action_spaces[agent]), remedy)

    def _parts(self, space: gym.Space[Any]) -> Mapping[Any, gym.Space[Any]]:
        """Return each agent's part of a space, or raise unless the members are for exactly those agents."""
        parts = members_of(space) if has_agents(space) else {}
        if set(parts) != set(self.members):
            raise SipsGymError(
                f"the policies are for {list(self.members)}, but the env's agents are {list(parts)}"
            )
        return parts


def is_group(value: Any) -> bool:
    """Tell whether a value is a list, tuple or dict, and not a named tuple that is itself a policy."""
    return isinstance(value, Mapping | list | tuple) and not callable(value) and not hasattr(value, "predict")


def has_agents(space: gym.Space[Any]) -> bool:
    """Tell whether a space can have a part for each of several agents."""
    return isinstance(space, gym.spaces.Tuple | gym.spaces.Dict)


def members_of(group: Any) -> dict[Any, Any]:
    """Return a mapping's items by their keys, or a sequence's by their indices."""
    return dict(group.items() if isinstance(group, Mapping) else enumerate(group))


def in_goal_order(members: Mapping[Any, _Member], goal_names: Sequence[str]) -> list[_Member]:
    """Return a member for each goal: by name if their keys are the goals' names, and otherwise in order.

    >>> in_goal_order({"red": 1, "blue": 2}, ["blue", "red"]), in_goal_order({"a": 1, "b": 2}, ["y", "x"])
    ([2, 1], [1, 2])
    """
    if len(members) != len(goal_names):
        raise SipsGymError(f"there are {len(goal_names)} goals, but {len(members)} policies")
    if set(members) == set(goal_names):
        return [members[name] for name in goal_names]
    for key, name in zip(members, goal_names, strict=True):
        if key != name and key in goal_names:
            raise SipsGymError(
                f"the policy named {key!r} would serve the goal {name!r}, since only some of the policies "
                f"are named after the goals {list(goal_names)}: name them all so"
            )
    return list(members.values())
