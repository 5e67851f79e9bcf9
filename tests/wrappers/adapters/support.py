"""What the adapters' tests share."""

import gymnasium as gym
import numpy as np

from sips_gym import Transition, World

TAXI = max(name for name in gym.registry if name.startswith("Taxi-"))
CLIFF = max(name for name in gym.registry if name.startswith("CliffWalking-"))


def replay(env, actions, seed=0, after_reset=None):
    """Return the posterior after the reset and after each action."""
    posteriors = [env.reset(seed=seed)[1]["goal_posterior"]]
    if after_reset is not None:
        after_reset(env.unwrapped)
    return np.array(posteriors + [env.step(action)[4]["goal_posterior"] for action in actions])


def run(env, policy, goal, observation, limit=300):
    """Let a policy pursue a goal until the episode ends. Return the last reward and info."""
    policy.reset(goal, observation)
    for _ in range(limit):
        observation, reward, terminated, truncated, info = env.step(policy.predict(observation)[0])
        if terminated or truncated:
            break
    return reward, info


class Hall(gym.Env):
    """Cells 0 to 8. The walker starts at 4, and the episode ends at the target."""

    action_space = gym.spaces.Discrete(2)
    observation_space = gym.spaces.Discrete(9)

    def __init__(self, target=8, slip=0.0):
        self.target, self.slip, self.wall = target, slip, None

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.cell = 4
        return self.cell, {}

    def step(self, action):
        if self.slip and self.draw() < self.slip:
            action = 1 - action
        cell = min(max(self.cell + 2 * int(action) - 1, 0), 8)
        self.cell = self.cell if cell == self.wall else cell
        return self.cell, float(self.cell == self.target), self.cell == self.target, False, {}

    def draw(self):
        return self.np_random.random()


class HallWorld(World):
    goal_names = ("left", "right")

    def state_of(self, env, observation):
        return env.cell

    def transitions(self, cell):
        return [Transition(a, after) for a, after in enumerate([cell - 1, cell + 1]) if 0 <= after <= 8]

    def is_goal(self, cell, goal):
        return cell == (0, 8)[goal]
