"""Infer goals in a continuous env, through a model of your own that sees only a coarse grid."""

import itertools
import math

import gymnasium as gym
import numpy as np

import sips_gym


class Puck(gym.Env):
    """A puck that slides on a table of 10 by 10. An action pushes it."""

    action_space = gym.spaces.Box(-1, 1, (2,))
    observation_space = gym.spaces.Box(0, 10, (2,))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.position, self.velocity = np.array([5.5, 0.5], np.float32), np.zeros(2, np.float32)
        return self.position, {}

    def step(self, action):
        self.velocity = 0.8 * self.velocity + 0.1 * action + self.np_random.normal(0, 0.02, 2)
        self.position = np.clip(self.position + self.velocity, 0, 9.99).astype(np.float32)
        return self.position, 0.0, False, False, {}


class Squares(sips_gym.World):
    """The table as unit squares. A step leads to any of a square's eight neighbours."""

    goal_names = ("left pocket", "middle pocket", "right pocket")
    pockets = ((0, 9), (5, 9), (9, 9))

    def state_of(self, env, observation):
        return int(observation[0]), int(observation[1])

    def transitions(self, square):
        for action, (dx, dy) in enumerate(itertools.product((-1, 0, 1), repeat=2)):
            x, y = square[0] + dx, square[1] + dy
            if (dx or dy) and 0 <= x < 10 and 0 <= y < 10:
                yield sips_gym.Transition(action, (x, y), cost=math.hypot(dx, dy))

    def is_goal(self, square, goal):
        return square == self.pockets[goal]


env = sips_gym.GoalInferenceWrapper(Puck(), world=Squares())
position, info = env.reset(seed=0)
print(env.goal_names)
for step in range(24):
    offset = np.array([0.5, 9.5], np.float32) - position
    position, reward, terminated, truncated, info = env.step(offset / np.linalg.norm(offset))
    if step % 4 == 3:
        print(position.round(1), info["goal_posterior"].round(2))
