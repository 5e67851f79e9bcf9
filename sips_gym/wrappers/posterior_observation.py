"""Puts the goal posterior where a policy can see it."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from sips_gym.wrappers.base import PosteriorWrapper

_KEY = "goal_posterior"


class GoalPosteriorObservation(PosteriorWrapper, gym.utils.RecordConstructorArgs):
    """Adds the posterior of a `GoalInferenceWrapper` beneath it to the observation, as float32.

    A vector gets it appended, and still suits an `MlpPolicy`. A `Dict` gets the key "goal_posterior".
    Anything else becomes a `Dict` of "observation" and "goal_posterior".
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        PosteriorWrapper.__init__(self, env)
        inner, posterior = env.observation_space, spaces.Box(0, 1, (self._posterior_length,), np.float32)
        self._appends = isinstance(inner, spaces.Box) and len(inner.shape) == 1
        self._merges = isinstance(inner, spaces.Dict)
        if isinstance(inner, spaces.Box) and self._appends:
            self._dtype = np.result_type(inner.dtype, np.float32)
            low, high = self._append(inner.low, posterior.low), self._append(inner.high, posterior.high)
            self.observation_space = spaces.Box(low, high, dtype=self._dtype.type)
        else:
            parts = inner.spaces if isinstance(inner, spaces.Dict) else {"observation": inner}
            self.observation_space = spaces.Dict({**parts, _KEY: posterior})

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._extend(observation, info), info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return self._extend(observation, info), reward, terminated, truncated, info

    def _extend(self, observation: Any, info: dict[str, Any]) -> Any:
        posterior = info[_KEY].astype(np.float32)
        if self._appends:
            return self._append(observation, posterior)
        return {**(observation if self._merges else {"observation": observation}), _KEY: posterior}

    def _append(self, vector: Any, tail: Any) -> Any:
        return np.concatenate([vector, tail], dtype=self._dtype)
