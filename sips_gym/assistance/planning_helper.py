"""A helper that needs no training."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.agents.goals import prior_weights
from sips_gym.assistance.bound import BoundToEnv
from sips_gym.assistance.envs.env import AssistanceEnv, turns_by_action
from sips_gym.assistance.envs.errands import DEFAULT_LIMITS, SearchLimits
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.arrays import Floats

_MIN_RELATIVE_PROBABILITY = 1e-3  # A goal this much less probable than the likeliest is not worth a search.


class PlanningHelper(BoundToEnv):
    """Takes the action after which the principal is expected to finish soonest, under the posterior.

    For each action and goal it simulates the rest of the episode. The principal follows the plan of an A*
    search. The helper carries out its best errand for that goal, where an errand is a shortest sequence of
    its actions that changes a fact which matters to the principal. So it does at once what serves every
    likely goal, and otherwise waits until the lost turn outweighs the risk of being wrong. It never acts just
    to learn the goal, and it assumes each action's likeliest outcome.

    Args:
        env: An assistance env. For `predict`, it must be inside a `GoalInferenceWrapper`.
        errands: How many errands to compare, the shortest first.
        search_budget: The most states to expand in one search, for errands or for the principal's plan.

    Example:
        >>> from sips_gym import GoalInferenceWrapper
        >>> env = GoalInferenceWrapper(gym.make("sips_gym/AssistDoorsKeysGems-v0"))
        >>> helper = PlanningHelper(env)
        >>> observation, info = env.reset(seed=0)
        >>> terminated = truncated = False
        >>> while not (terminated or truncated):
        ...     observation, reward, terminated, truncated, info = env.step(helper.predict(observation)[0])
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        *,
        errands: int = DEFAULT_LIMITS.errands,
        search_budget: int = DEFAULT_LIMITS.search_budget,
    ) -> None:
        check_integer("errands", errands, 1)
        check_integer("search_budget", search_budget, 1)
        self._limits = SearchLimits(errands, search_budget)
        self._bind(env)

    def predict(
        self, observation: Any, state: None = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[int, None]:
        """Return (action, None) for the env's state and posterior. The arguments are not used."""
        try:
            posterior = self._wrapped.get_wrapper_attr("goal_posterior")
        except AttributeError:
            raise SipsGymError(
                "there is no posterior to act on: wrap the env in GoalInferenceWrapper, or give a Helper "
                'knows="sips"'
            ) from None
        if self._wrapped.get_wrapper_attr("goal_names") != self._env.goal_names:
            raise SipsGymError("the posterior must be over the env's own goals: give the wrapper no goals=")
        return int(self.expected_turns(posterior).argmin()), None

    def expected_turns(self, posterior: ArrayLike) -> Floats:
        """Return how long the principal is expected to need after each action: inf if it does not apply."""
        weights = prior_weights(np.asarray(posterior), self._env.goal_names)
        goals = np.flatnonzero(weights >= _MIN_RELATIVE_PROBABILITY * weights.max()).tolist()
        turns = np.array([turns_by_action(self._env, goal, self._limits) for goal in goals])
        return (weights[goals, None] * turns).sum(axis=0)  # type: ignore[no-any-return]

    def __repr__(self) -> str:
        return f"<PlanningHelper in {type(self._env).__name__}>"

    def _bind(self, env: gym.Env[Any, Any]) -> None:
        if not isinstance(bare := getattr(env, "unwrapped", env), AssistanceEnv):
            raise SipsGymError(
                f"PlanningHelper needs an assistance env in PDDL, such as AssistBlockWords, not {env}"
            )
        self._wrapped, self._env = env, bare
