"""Wrap a PDDLGym env as it is, then convert it and train PPO on it. Needs the `pddlgym` and `rl` extras."""

import sys

import gymnasium as gym

import sips_gym
from sips_gym import PDDLGymEnv
from sips_gym.extras import how_to_install

try:
    import pddlgym
    from stable_baselines3 import PPO
except ModuleNotFoundError as error:
    sys.exit(f"{error}. {how_to_install('pddlgym', 'rl')}")

blocks = pddlgym.make("PDDLEnvBlocks-v0")
blocks.fix_problem_index(0)
goals = ["(and (on d c) (on c b) (on b a))", "(and (on a b) (on b c))", "(on c d)"]

env = sips_gym.GoalInferenceWrapper(blocks, goals)
observation, info = env.reset(seed=0)
actions = {literal.pddl_str(): literal for literal in env.action_space.all_ground_literals(observation)}
for name in ["(pickup b)", "(stack b a)", "(pickup c)"]:
    observation, reward, terminated, truncated, info = env.step(actions[name])
    print(f"{name:12}", info["goal_posterior"].round(2))

converted = gym.wrappers.TimeLimit(PDDLGymEnv("PDDLEnvTsp_operator_actions-v0", problems=[1]), 20)
model = PPO("MlpPolicy", converted, n_steps=512, seed=0).learn(512 if "--quick" in sys.argv else 20_000)
print("mean reward:", sum(episode["r"] for episode in model.ep_info_buffer) / len(model.ep_info_buffer))
