"""Infer goals in an env that sips-gym has no model of. It finds the rules by stepping copies."""

import gymnasium as gym
import numpy as np

import sips_gym


class Dials(gym.Env):
    """Two dials from 0 to 9. Each action turns one of them by a notch."""

    action_space = gym.spaces.Discrete(4)
    observation_space = gym.spaces.MultiDiscrete([10, 10])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.dials = np.zeros(2, np.int64)
        return self.dials.copy(), {}

    def step(self, action):
        dial, is_up = divmod(action, 2)
        self.dials[dial] = (self.dials[dial] + (1 if is_up else -1)) % 10
        return self.dials.copy(), 0.0, False, False, {}


goals = {
    "3 and 8": lambda dials: tuple(dials) == (3, 8),
    "3 and 2": lambda dials: tuple(dials) == (3, 2),
    "7 first": lambda dials: dials[0] == 7,
}
env = sips_gym.GoalInferenceWrapper(Dials(), goals)
env.reset(seed=0)
print(env.goal_names)
for action in [1, 1, 1, 2, 2]:
    observation, reward, terminated, truncated, info = env.step(action)
    print(observation, info["goal_posterior"].round(2))
