"""Watch BabyAI's own bot, and work out its mission without reading it. Needs the `minigrid` extra."""

import sys

import gymnasium as gym

import sips_gym
from sips_gym.extras import how_to_install

try:
    from minigrid.utils.baby_ai_bot import BabyAIBot
except ModuleNotFoundError as error:
    sys.exit(f"{error}. {how_to_install('minigrid')}")

env = sips_gym.GoalInferenceWrapper(gym.make("minigrid:BabyAI-PickupDist-v0"))
observation, info = env.reset(seed=0)
bot = BabyAIBot(env.unwrapped)
print("mission:", observation["mission"])

terminated = truncated = False
while not (terminated or truncated):
    action = bot.replan()
    observation, reward, terminated, truncated, info = env.step(action)
    best = info["goal_posterior"].argmax()
    print(f"{action.name:8} {info['goal_posterior'][best]:.2f} {env.goal_names[best]}")
