"""Puts the goal posterior where a policy can see it."""

from typing import Any, SupportsFloat

import gymnasium as gym

from sips_gym.wrappers.base import PosteriorWrapper
from sips_gym.wrappers.goal_features import GoalFeatures
from sips_gym.wrappers.vectors import check_stacked_observations


class GoalPosteriorObservation(PosteriorWrapper, gym.utils.RecordConstructorArgs):
    """Adds the posterior of a `GoalInferenceWrapper` beneath it to the observation, as float32.

    A vector gets it appended, and still suits an `MlpPolicy`. A `Dict` gets one more key: "goal_posterior",
    "expected_goal" or "goal_table". Anything else, and a vector with a table, becomes a `Dict` of
    "observation" and that key.

    Where the candidates change between episodes, the number of a goal tells a policy nothing. Two of the
    forms give features of goals, such as where they lie, from the env's adapter or `World.describe_goals`.

    A goal's description depends on the env:

    - In PDDL, it says for each fact whether the goal requires it, and how likely a plan is to need it.
    - Among points and in lbforaging, it is the goal's position relative to the helper, or else to the agent.
    - In MiniGrid, it is the goal's position relative to the agent, and what the goal is.
    - Elsewhere, it says how near the goal is, and which actions lead there.

    Args:
        env: An env with a `GoalInferenceWrapper` in it.
        form: "posterior" is the probability of each candidate. "expected" is the descriptions' mean under
            the posterior, then the likeliest goal's description (the mean of any that tie), then its
            probability. "table" has a row for each candidate: its probability, 1, and its description.
            Rows of padding are zero. `sips_gym.assistance.GoalTableExtractor` reads a table.

    Attributes:
        goal_form: The form.

    Example:
        >>> from sips_gym import GoalInferenceWrapper
        >>> env = GoalInferenceWrapper(gym.make("sips_gym/AssistBlockWords-v0"))
        >>> GoalPosteriorObservation(env, form="table").reset(seed=0)[0]["goal_table"][:, 0]
        array([0.2, 0.2, 0.2, 0.2, 0.2], dtype=float32)
    """

    def __init__(self, env: gym.Env[Any, Any], form: str = "posterior") -> None:
        gym.utils.RecordConstructorArgs.__init__(self, form=form)
        PosteriorWrapper.__init__(self, env)
        self._features = GoalFeatures(self.env, form)
        self.goal_form, self.observation_space = form, self._features.space
        self._was_reset = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        if not self._was_reset:
            check_stacked_observations()
            self._was_reset = True
        return self._features.extended(observation, info["goal_posterior"]), info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        observation = self._features.extended(observation, info["goal_posterior"])
        return observation, reward, terminated, truncated, info
