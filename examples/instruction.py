"""Combines a vague instruction with the agent's moves. It needs the `minigrid` extra.

"Go to the ball" leaves several goals, and the moves then tell them apart. A language model would fit in the
same place: pass its log probability of the instruction, given each goal's name.
"""

import math

import gymnasium as gym

import sips_gym

APT_WORD, OTHER_WORD = 0.95, 0.05  # how likely a speaker is to use a word that fits the goal, or not


def log_likelihood(instruction: str, goal_name: str) -> float:
    """Score an instruction by how many of its words are in a goal's name."""
    words = goal_name.split()
    return sum(math.log(APT_WORD if word in words else OTHER_WORD) for word in instruction.split())


def show(when: str, env: sips_gym.GoalInferenceWrapper) -> None:
    """Print the three likeliest goals."""
    likeliest = sorted(zip(env.goal_posterior, env.goal_names, strict=False), reverse=True)[:3]
    print(f"{when:22}", ", ".join(f"{name} {probability:.2f}" for probability, name in likeliest))


env = sips_gym.GoalInferenceWrapper(gym.make("minigrid:BabyAI-GoToLocal-v0"))
agent = sips_gym.AgentPolicy(env)
observation, info = env.reset(seed=4)
agent.reset(env.env_goal(info), observation)
show("At the start:", env)

env.add_log_likelihoods([log_likelihood("go to the ball", name) for name in env.goal_names])
show('"Go to the ball":', env)

done = False
while not done:
    observation, _, terminated, truncated, _ = env.step(agent.predict(observation)[0])
    done = terminated or truncated
    show("After a step:", env)
print("The mission was to", observation["mission"])
