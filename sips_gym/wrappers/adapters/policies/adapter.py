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
from sips_gym.policies.observations import is_same
from sips_gym.warning import warn
from sips_gym.wrappers.adapters.base import OuterAdapter
from sips_gym.wrappers.adapters.goals import named_goals
from sips_gym.wrappers.adapters.layers import class_names, current_masks
from sips_gym.wrappers.adapters.policies.goal_entry import GoalEntry, WithGoal

_DIGITS = range(3, 18)  # The last tells any two floats apart.
_MOST_ALIKE = 10  # observations that may hide the goal, as the first ones do under a delay


class PolicyAdapter(OuterAdapter):
    """Gives the observer what the policy would see under each candidate goal, and the action taken."""

    is_exact = True

    def __init__(
        self, env: gym.Env[Any, Any], goals: Any, *, policy: Any, with_goal: WithGoal = None
    ) -> None:
        super().__init__(env)
        per_goal = named_goals(policy) if is_group(policy) else {}
        if goals is None and not per_goal:
            raise SipsGymError("a policy that is told its goal needs goals=, the candidates to tell it")
        for member in per_goal.values() or [policy]:
            if class_names(member, "sips_gym") and hasattr(member, "predict") and not is_network(member):
                raise SipsGymError(
                    f"this {type(member).__name__} reads the env that it was made for, so it cannot be shown "
                    "other goals: leave out policy=, and give an agent's settings to the observer"
                )
        named = dict.fromkeys(per_goal) if goals is None else _named(goals)
        given = [] if goals is None else list(named.values())
        self._entry = GoalEntry(env, with_goal, given)
        reader = as_reader(per_goal or policy, named, env.action_space)
        self._entry.check(given, is_told=reader.is_told)
        self._goals = self._entry.shown(given) or [None] * len(named)
        # A policy that is not told its goal can only tell goals apart by its observations.
        self._checks_left = 0 if reader.is_told or len(named) == 1 else _MOST_ALIKE
        self.world = PolicyWorld(list(named), reader, log_likelihood_at_random(env.action_space))
        self._observation: Any = None
        self._info_mask: Any = None

    def begin(self, observation: Any) -> None:
        self._observation = observation

    def state(self, observation: Any) -> PolicyInput:
        self._observation = observation
        observations = self._entry.replaced(observation, self._goals)
        if self._checks_left:
            self._check_goals_show(observations)
        return PolicyInput(observations, current_masks(self._env, self._info_mask))

    def events(self, before: PolicyInput, action: Any, observation: Any) -> list[Evidence]:
        return [Step(checked_action(action, self._env.action_space), self.state(observation))]

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the candidate that the observation names, or else that `info` does."""
        held = None if self._observation is None else self._entry.true_goal(self._observation, self._goals)
        return super().env_goal(info) if held is None else next(iter(held), None)

    def _note_mask(self, info_mask: Any) -> None:
        self._info_mask = info_mask

    def _check_goals_show(self, observations: Sequence[Any]) -> None:
        if not all(is_same(observations[0], other) for other in observations[1:]):
            self._checks_left = 0
            return
        self._checks_left -= 1
        if not self._checks_left:
            warn(
                "the policy is shown the same observation under every goal, so it cannot tell them apart. "
                "Does a wrapper leave the goal out? Pass a policy for each goal, or say where the goal goes "
                "with with_goal="
            )


def _named(goals: Any) -> dict[str, Any]:
    """Name goals by their values, with the fewest digits from three up that tell the most of them apart.

    >>> list(_named([0.25, 1 / 3, 5412130, "home"])), list(_named([(47.3769, 8.5), (47.3771, 8.5)]))
    (['(0.25)', '(0.333)', '(5412130)', 'home'], ['(47.3769, 8.5)', '(47.3771, 8.5)'])
    >>> list(_named([("fetch", (1, 2))]))
    ['goal 0']
    """
    values = named_goals(goals).values()
    most = len({_name(goal, _DIGITS[-1]) for goal in values})
    digits = next(each for each in _DIGITS if len({_name(goal, each) for goal in values}) == most)
    return named_goals(goals, lambda goal: _name(goal, digits))


def _name(goal: Any, digits: int) -> str | None:
    """Return a goal's name if it is a string or up to four numbers, which can serve as their own."""
    if isinstance(goal, str):
        return goal
    try:
        values = np.ravel(goal if isinstance(goal, Sequence | np.ndarray | np.number | int | float) else [])
    except ValueError:  # Its parts differ in shape.
        return None
    if not 0 < values.size <= 4 or values.dtype.kind not in "iuf":
        return None
    return f"({', '.join(_rounded(value, digits) for value in values)})"


def _rounded(value: float, digits: int) -> str:
    """Return a number to some significant digits, but never round its whole part."""
    text = f"{value:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 10 ** _DIGITS[-1] else text
