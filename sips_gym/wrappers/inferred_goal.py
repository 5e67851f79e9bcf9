"""Shows a goal-conditioned policy the goal that the watched agent seems to have."""

from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.policies.goal_entry import GoalEntry
from sips_gym.wrappers.adapters.spatial import is_goal_env
from sips_gym.wrappers.base import PosteriorWrapper


class InferredGoalObservation(
    PosteriorWrapper, gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs
):
    """Replaces a GoalEnv's "desired_goal" by the likeliest candidate of a `GoalInferenceWrapper` beneath it.

    A policy that was trained to reach the desired goal then assists whoever is acting, with no retraining.
    Rewards and success still refer to the env's own goal. It is the likeliest candidate and not their mean,
    which may lie in a wall. Ties go to the first, so weigh the policy's actions by `info["goal_posterior"]`.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        PosteriorWrapper.__init__(self, env)
        if not is_goal_env(self.env):
            raise SipsGymError(
                'InferredGoalObservation needs a GoalEnv, whose observation has a "desired_goal". '
                "For any other env, use GoalPosteriorObservation"
            )
        self._adapter = self.env.get_wrapper_attr("adapter")
        self._goal_space = self.env.observation_space["desired_goal"]  # type: ignore[index]
        self._entry = GoalEntry(self.env, "desired_goal", [np.zeros(self._goal_space.shape)])

    def observation(self, observation: Any) -> Any:
        world, space = self._adapter.world, self._goal_space
        if not world.is_continuous or world.vectors.shape[1:] != space.shape:
            raise SipsGymError(
                f"the candidate goals must be points of shape {space.shape}, to stand in for desired_goal"
            )
        likeliest = self.env.get_wrapper_attr("goal_posterior").argmax()
        return self._entry.replaced(observation, [world.vectors[likeliest]])[0]
