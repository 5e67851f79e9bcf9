"""How far can I trust the observer on my agent?

Trains PPO on a MiniGrid task, records each checkpoint, and plots each observer's log loss and Top-1 against
the training steps. For your own agent, put your env, wrappers and checkpoints in place of these.

Needs the rl and minigrid extras. Everything is written to robustness/. Pass --quick for a short trial.
"""

import contextlib
import io
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

from sips_gym.baselines import BIRL, PRP
from sips_gym.experiments import TrainedPolicy, benchmark, generate
from sips_gym.extras import how_to_install

try:
    import torch
    from minigrid.core.constants import COLOR_TO_IDX, OBJECT_TO_IDX
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
except ModuleNotFoundError as error:
    sys.exit(f"{error}. {how_to_install('rl', 'minigrid')}")

QUICK = "--quick" in sys.argv
ENV = "BabyAI-GoToLocal-v0"
# This env has too many states to list, so the baselines are spared the attempt, and use its heuristic.
OBSERVERS = {"sips": "sips", "sips-paper": "sips-paper", "birl": BIRL(max_states=1), "prp": PRP(max_states=1)}
ENVS, ROLLOUT = 16, 128  # PPO updates its policy after this many steps in each of this many envs
UPDATES = [0, 1] if QUICK else [0, 5, 8, 10, 13, 16, 20, 30]  # when the checkpoints are saved
EPISODES, JOBS = (2, 1) if QUICK else (100, None)
OUT = Path("robustness")


class MissionView(gym.ObservationWrapper):
    """Shows the agent which cells ahead hold its target, and which are blocked. Observers see neither."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        width, height, _ = env.observation_space["image"].shape
        self.observation_space = gym.spaces.Box(0, 1, (2 * width * height,))

    def observation(self, observation: dict) -> np.ndarray:
        """Read a mission such as "go to the red ball"."""
        *_, colour, kind = observation["mission"].split()
        kinds, colours = observation["image"][..., 0], observation["image"][..., 1]
        is_target = (kinds == OBJECT_TO_IDX[kind]) & (colours == COLOR_TO_IDX[colour])
        return np.stack([is_target, kinds != OBJECT_TO_IDX["empty"]]).ravel().astype(np.float32)


def train() -> list[Path]:
    """Return the checkpoints of one training run. Those of an earlier run are used if they are all there."""
    checkpoints = [OUT / f"steps-{updates * ENVS * ROLLOUT}.zip" for updates in UPDATES]
    if all(checkpoint.exists() for checkpoint in checkpoints):
        return checkpoints
    OUT.mkdir(exist_ok=True)
    torch.set_num_threads(1)
    envs = make_vec_env(lambda: MissionView(gym.make(ENV)), ENVS)
    settings = {"batch_size": 256, "n_epochs": 4, "learning_rate": 2e-3, "gamma": 0.95, "ent_coef": 0.01}
    model = PPO("MlpPolicy", envs, n_steps=ROLLOUT, seed=0, device="cpu", **settings)
    for updates, checkpoint in zip(UPDATES, checkpoints, strict=True):
        with contextlib.redirect_stdout(io.StringIO()):  # BabyAI prints each layout that it rejects.
            model.learn(updates * ENVS * ROLLOUT - model.num_timesteps, reset_num_timesteps=False)
        model.save(checkpoint)
    return checkpoints


files = []
for checkpoint in train():
    agent = TrainedPolicy(checkpoint, rationality=1, wrappers=[MissionView])  # It samples, as in training.
    files.append(generate(checkpoint.with_suffix(".jsonl"), ENV, agent, episodes=EPISODES, jobs=JOBS))
print(benchmark(files, suites="robustness", observers=OBSERVERS, seeds=1, out=OUT / "report", jobs=JOBS))
