"""Train an RL agent, record it at several levels of noise, and see how well each observer reads its goal.

Needs the rl extra. Everything is written to robustness/. Pass --quick for a short trial.
"""

import sys
from pathlib import Path

import gymnasium as gym

from sips_gym.experiments import TrainedPolicy, benchmark, generate

try:
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_util import make_vec_env
except ModuleNotFoundError as error:
    sys.exit(f'{error}. Run: pip install ".[rl]"')

QUICK = "--quick" in sys.argv
TRAIN_STEPS, EPISODES, TIME_LIMIT, JOBS = (1_000, 2, 15, 1) if QUICK else (20_000, 30, 200, None)
OUT = Path("robustness")
MAP = """
    r . . # . . y
    . # . . . # .
    . . . @ . . .
    . # . k . # .
    . . # D # . .
    # # # . b # #
"""


def make_env() -> gym.Env:
    """The agent is shown its goal. Observers read the state, which does not hold it."""
    return gym.make("sips_gym/DoorsKeysGems-v0", layout=MAP, show_goal=True, max_episode_steps=TIME_LIMIT)


torch.set_num_threads(1)
settings = {
    "n_steps": 64,
    "batch_size": 256,
    "n_epochs": 5,
    "learning_rate": 3e-3,
    "gamma": 0.95,
    "ent_coef": 0.05,
}
model = MaskablePPO("MlpPolicy", make_vec_env(make_env, 16), seed=0, **settings).learn(TRAIN_STEPS)

files = []
for name, rationality in {"greedy": None, "noisy": 0.3, "very-noisy": 0.1}.items():
    agent = TrainedPolicy(model, rationality=rationality)
    file = generate(OUT / f"{name}.jsonl", make_env(), agent, episodes=EPISODES, jobs=JOBS, overwrite=True)
    steps = [len(episode.actions) for episode in file.episodes if episode.outcome == "reached"]
    print(
        f"{name}: {len(steps)} of {EPISODES} reach the goal, in {sum(steps) / max(1, len(steps)):.0f} steps"
    )
    files.append(file)

observers = ["sips", "sips-paper", "birl", "prp"]
report = benchmark(files, suites="accuracy", observers=observers, out=OUT, jobs=JOBS, overwrite=True)
print(report.tables["accuracy"])
