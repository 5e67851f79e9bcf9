"""Train a goal-conditioned policy on FetchReach, and let it be the observer's only model of the agent.

The watched agent is a noisy scripted controller, not that policy. Needs the `rl` and `robotics` extras.
Pass --quick for a short run that learns nothing.
"""

import sys
import time

import gymnasium as gym
import numpy as np
from stable_baselines3 import SAC, HerReplayBuffer

import sips_gym

ENV = "gymnasium_robotics:FetchReach-v4"
TRAINING_STEPS, EPISODES = (300, 2) if "--quick" in sys.argv else (5000, 100)
rng = np.random.default_rng(0)

started = time.process_time()
model = SAC(
    "MultiInputPolicy",
    gym.make(ENV, reward_type="dense"),
    replay_buffer_class=HerReplayBuffer,
    buffer_size=TRAINING_STEPS,
    learning_starts=250,
    learning_rate=3e-3,
    batch_size=128,
    gamma=0.9,
    ent_coef="auto_0.05",
    policy_kwargs={"net_arch": [64, 64]},
    seed=0,
).learn(TRAINING_STEPS)
print(f"trained in {time.process_time() - started:.0f} s of CPU time")


def candidates(env):
    """Return the episode's target and three others from the same cube, in a random order."""
    others = env.initial_gripper_xpos + rng.uniform(-env.target_range, env.target_range, (3, 3))
    return rng.permutation([env.goal, *others])


env = sips_gym.GoalInferenceWrapper(gym.make(ENV), goals=candidates, policy=model)

STEPS, scores = [1, 2, 5, 10], []
for episode in range(EPISODES):
    observation, info = env.reset(seed=1000 + episode)
    posteriors = [info["goal_posterior"]]
    for _ in range(max(STEPS)):
        push = 5 * (observation["desired_goal"] - observation["achieved_goal"])
        observation, _, _, _, info = env.step(np.clip(np.append(push, 0) + rng.normal(0, 0.3, 4), -1, 1))
        posteriors.append(info["goal_posterior"])
    seen, truth = np.array(posteriors)[STEPS], env.env_goal(info)
    scores.append([seen.argmax(axis=1) == truth, -np.log(seen[:, truth])])

print(f"chance: Top-1 0.25, log loss {np.log(4):.2f}")
for steps, (top, loss) in zip(STEPS, np.mean(scores, axis=0).T, strict=True):
    print(f"after {steps:2} steps: Top-1 {top:.2f}, log loss {loss:.2f}")
