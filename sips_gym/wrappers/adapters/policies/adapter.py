"""The adapter for `policy=`, which suits any env."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Evidence, Step
from sips_gym.inference.likelihoods.policy import PolicyInput, PolicyWorld
from sips_gym.policies.actions import checked_action
from sips_gym.policies.distributions import log_likelihood_at_random
from sips_gym.policies.forms import as_reader
from sips_gym.policies.groups import is_group
from sips_gym.policies.models import is_network
from sips_gym.wrappers.adapters.base import OuterAdapter
from sips_gym.wrappers.adapters.goals import named_goals
from sips_gym.wrappers.adapters.layers import class_names, current_masks
from sips_gym.wrappers.adapters.policies.goal_entry import GoalEntry, WithGoal


class PolicyAdapter(OuterAdapter):
    """Gives the observer what the policy would see under each candidate goal, and the action taken."""

    is_exact = True

    def __init__(
        self, env: gym.Env[Any, Any], goals: Any, *, policy: Any, with_goal: WithGoal = None
    ) -> None:
        super().__init__(env)
        self._entry = GoalEntry(env, with_goal)
        per_goal = named_goals(policy) if is_group(policy) else {}
        if goals is None and not per_goal:
            raise SipsGymError("a policy that is told its goal needs goals=, the candidates to tell it")
        for member in per_goal.values() or [policy]:
            if class_names(member, "sips_gym") and hasattr(member, "predict") and not is_network(member):
                raise SipsGymError(
                    f"this {type(member).__name__} reads the env that it was made for, so it cannot be shown "
                    "other goals: leave out policy=, and give an agent's settings to the observer"
                )
        named = dict.fromkeys(per_goal) if goals is None else named_goals(goals, _name)
        self._goals = list(named.values())
        for goal in self._goals if goals is not None else ():
            self._entry.check(goal)
        reader = as_reader(per_goal or policy, named, env.action_space)
        if not reader.is_told:
            self._entry.check_is_known()
        self.world = PolicyWorld(list(named), reader, log_likelihood_at_random(env.action_space))
        self._observation: Any = None

    def begin(self, observation: Any) -> None:
        self._observation = observation

    def state(self, observation: Any) -> PolicyInput:
        self._observation = observation
        return PolicyInput(self._entry.replaced(observation, self._goals), current_masks(self._env))

    def events(self, before: PolicyInput, action: Any, observation: Any) -> list[Evidence]:
        return [Step(checked_action(action, self._env.action_space), self.state(observation))]

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the candidate that the observation names, or else that `info` does."""
        if self._observation is None or (truth := self._entry.true_goal(self._observation)) is None:
            return super().env_goal(info)
        return next((index for index, goal in enumerate(self._goals) if _is_same(goal, truth)), None)


def _name(goal: Any) -> str | None:
    """Return a goal's name if it is a string or up to four numbers, which can serve as their own."""
    if isinstance(goal, str):
        return goal
    values = (
        np.ravel(goal) if isinstance(goal, Sequence | np.ndarray | np.number | int | float) else np.array([])
    )
    if not 0 < values.size <= 4 or values.dtype.kind not in "iuf":
        return None
    return f"({', '.join(f'{value:.3g}' for value in values)})"


def _is_same(goal: Any, truth: Any) -> bool:
    if goal is None or isinstance(truth, str):
        return bool(goal is not None and goal == truth)
    return np.allclose(np.ravel(goal), np.ravel(truth))
