"""Infer where a taxi is taking its passenger. The observer cannot see the destination."""

import gymnasium as gym

import sips_gym

taxi = max(name for name in gym.registry if name.startswith("Taxi-"))  # The version depends on Gymnasium's.
env = sips_gym.GoalInferenceWrapper(gym.make(taxi))
driver = sips_gym.AgentPolicy(env)

observation, info = env.reset(seed=0)
*_, destination = env.unwrapped.decode(observation)
driver.reset(destination, observation)
print(*env.goal_names, sep="\n")

terminated = truncated = False
while not (terminated or truncated):
    observation, reward, terminated, truncated, info = env.step(driver.predict(observation)[0])
    print(info["goal_posterior"].round(2))
print("true goal:", env.goal_names[destination])
