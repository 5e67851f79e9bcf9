"""Infer goals in an env that sips-gym has no model of. It finds the rules by stepping copies."""

import gymnasium as gym
import numpy as np

import sips_gym


class Dials(gym.Env):
    """Two dials from 0 to 9, and a clock. Each action turns one dial by a notch."""

    action_space = gym.spaces.Discrete(4)
    observation_space = gym.spaces.Dict(
        dials=gym.spaces.MultiDiscrete([10, 10]), clock=gym.spaces.Box(0, np.inf)
    )

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.dials, self.clock = np.zeros(2, np.int64), np.zeros(1, np.float32)
        return {"dials": self.dials.copy(), "clock": self.clock}, {}

    def step(self, action):
        dial, is_up = divmod(action, 2)
        self.dials[dial] = (self.dials[dial] + (1 if is_up else -1)) % 10
        self.clock = self.clock + 1
        return {"dials": self.dials.copy(), "clock": self.clock}, 0.0, False, False, {}


goals = {
    "3 and 8": lambda observation: tuple(observation["dials"]) == (3, 8),
    "3 and 2": lambda observation: tuple(observation["dials"]) == (3, 2),
    "7 first": lambda observation: observation["dials"][0] == 7,
}
# The clock would make every state a new one, so state= leaves it out.
env = sips_gym.GoalInferenceWrapper(Dials(), goals, state=lambda env, observation: observation["dials"])
env.reset(seed=0)
print(env.goal_names)
for action in [1, 1, 1, 2, 2]:
    observation, reward, terminated, truncated, info = env.step(action)
    print(observation["dials"], info["goal_posterior"].round(2))
