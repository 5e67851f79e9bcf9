"""The vector env that helpers train in."""

from collections.abc import Callable
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

# These are VecNormalize's defaults.
_DISCOUNT, _CLIP, _EPSILON = 0.99, 10.0, 1e-8


class TrainingEnvs(DummyVecEnv):
    """Copies of an env, with returns logged and rewards shaped and divided by the returns' deviation.

    `VecNormalize` divides in the same way, but evaluation callbacks then refuse any env that lacks it.
    """

    def __init__(self, make: Callable[[], gym.Env[Any, Any]], count: int) -> None:
        super().__init__([lambda: _shaped(Monitor(make()))] * count)
        self._returns, self._statistics = np.zeros(count), RunningMeanStd()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = super().step_wait()
        self._returns = _DISCOUNT * self._returns + rewards
        self._statistics.update(self._returns)
        self._returns[dones] = 0
        scaled = np.clip(rewards / np.sqrt(self._statistics.var + _EPSILON), -_CLIP, _CLIP)
        return observations, scaled.astype(np.float32), dones, infos


def _shaped(env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
    return _Shaped(env) if env.has_wrapper_attr("turns_left") else env


class _Shaped(gym.Wrapper[Any, Any, Any, Any]):
    """Potential-based reward shaping, with minus the env's `turns_left()` as the potential.

    The optimal policy stays the same, but is found far sooner.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._turns_left = env.get_wrapper_attr("turns_left")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        result = self.env.reset(seed=seed, options=options)
        self._left = self._turns_left()
        return result

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._left = self._left, 0.0 if terminated else self._turns_left()
        return observation, float(reward) + before - _DISCOUNT * self._left, terminated, truncated, info
