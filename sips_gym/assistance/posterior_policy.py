"""Makes a helper under uncertainty from one that is told the goal."""

from __future__ import annotations

import copy
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.assistance.bound import BoundToEnv
from sips_gym.assistance.envs.two_agents import HelperEnv
from sips_gym.errors import SipsGymError
from sips_gym.policies.forms import as_policy, as_reader
from sips_gym.policies.hedging import hedged_action
from sips_gym.policies.models import trained_form
from sips_gym.policies.policy import Masks
from sips_gym.wrappers.adapters.layers import current_masks, wrappers_of
from sips_gym.wrappers.goal_features import GoalFeatures, without_features
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper, watcher_of
from sips_gym.wrappers.posterior_observation import GoalPosteriorObservation

_REMEDY = 'train it in this env with knows="goal"'


class PosteriorPolicy(BoundToEnv):
    """Asks a policy what it would do for each candidate goal, and hedges over the env's posterior.

    It takes the allowed action with the best mean Q-value if the policy has Q-values, and otherwise the one
    with the most probability. So a function's actions are votes. Continuous actions are averaged.

    Args:
        env: What `make_helper_env` returns, with any `knows` but "nothing".
        policy: A model that was trained with `knows="goal"`, or a function of (observation, goal) that
            returns an action, or a list with a policy for each goal. The function is given the helper's own
            observation, as the env made it, and the index of a candidate. A model is shown the form that
            `train_helper` recorded in it, or else the env's.

    Example:
        >>> from sips_gym.assistance import make_helper_env
        >>> env = make_helper_env("sips_gym/AssistBlockWords-v0", "sips")
        >>> helper = PosteriorPolicy(env, lambda observation, goal: 0)
        >>> helper.predict(env.reset(seed=0)[0])
        (0, None)
    """

    def __init__(self, env: gym.Env[Any, Any], policy: Any) -> None:
        if not isinstance(env, gym.Env):
            raise SipsGymError(f"PosteriorPolicy needs one env, as make_helper_env returns, not {env!s:.80}")
        self._policy = as_policy(policy)
        envs_form = env.get_wrapper_attr("goal_form") if env.has_wrapper_attr("goal_form") else "posterior"
        self._form = trained_form(self._policy) or envs_form
        self._bind(env)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Masks = None,
    ) -> tuple[Any, Any]:
        """Return (action, memory) for the env's latest observation. The action is always the best one.

        A recurrent policy has a memory for each goal, which must be passed back as `state`. The masks are
        the env's own unless others are given.
        """
        names, space = self._env.get_wrapper_attr("goal_names"), self._env.action_space
        masks = self._envs_masks() if action_masks is None else action_masks
        reader = as_reader(self._policy, dict.fromkeys(names), space)
        memory = None if np.any(episode_start) else state
        distributions, memory = reader.read(self._for_each_goal(observation, len(names)), masks, memory)
        posterior = self._env.get_wrapper_attr("goal_posterior")[: len(names)]
        return hedged_action(distributions, posterior, space, masks), memory

    def __repr__(self) -> str:
        return f"<PosteriorPolicy in {type(self._env.unwrapped).__name__}>"

    def _bind(self, env: gym.Env[Any, Any]) -> None:
        self._env, self._plain = env, _beneath_features(env)
        self._features = None
        if not self._policy.is_told:
            self._features = GoalFeatures(self._plain, self._form)
            self._policy.check_spaces((self._features.space, env.action_space), _REMEDY)

    def _envs_masks(self) -> Masks:
        """`predict` is given no `info`, so a mask that is only there comes from the wrapper that saw it."""
        has_method = self._env.has_wrapper_attr("action_masks")
        return current_masks(self._env, None if has_method else watcher_of(self._env).info_mask)

    def _for_each_goal(self, observation: Any, goals: int) -> list[Any]:
        """Return what the policy is shown under each goal."""
        if self._plain is not self._env:
            observation = without_features(observation, self._plain.observation_space)
        if self._features is not None:
            return self._features.for_each_goal(observation, goals)
        if isinstance(bare := self._env.unwrapped, HelperEnv):
            observation = bare.unflattened(observation)
        return [copy.deepcopy(observation) for _ in range(goals)]  # A function may change what it is given.


def _beneath_features(env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
    """Return the layer of an env that has a posterior, but does not show it in its observations."""
    for layer in wrappers_of(env):
        if isinstance(layer, GoalInferenceWrapper):
            return env
        if isinstance(layer, GoalPosteriorObservation):
            if layer.observation_space != env.observation_space:
                raise SipsGymError("PosteriorPolicy cannot read observations that an outer wrapper changes")
            return layer.env
    raise SipsGymError(
        f'PosteriorPolicy has no posterior to act on in {env!s:.80}: give the helper knows="sips"'
    )
