"""How far can I trust the observer on my agent?

Trains PPO on a MiniGrid task, records each checkpoint, and plots each observer's log loss and Top-1 against
the checkpoint's success rate. For your own agent, put your env, wrappers and checkpoints in place of these.

Needs the rl and minigrid extras. Everything is written to robustness/. Pass --quick for a short trial.
"""

import contextlib
import io
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure

from sips_gym.baselines import BIRL, PRP
from sips_gym.experiments import TrainedPolicy, generate, infer_trajectories

try:
    import torch
    from minigrid.core.constants import COLOR_TO_IDX, OBJECT_TO_IDX
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
except ModuleNotFoundError as error:
    sys.exit(f'{error}. Run: pip install ".[rl,minigrid]"')

QUICK = "--quick" in sys.argv
ENV = "BabyAI-GoToLocal-v0"
# This env has too many states to list, so the baselines are spared the attempt, and use its heuristic.
OBSERVERS = {"sips": "sips", "sips-paper": "sips-paper", "birl": BIRL(max_states=1), "prp": PRP(max_states=1)}
ENVS, ROLLOUT = 16, 128  # PPO updates its policy after this many steps in each of this many envs
UPDATES = [0, 1] if QUICK else [0, 5, 8, 10, 13, 16, 20, 30]  # when the checkpoints are saved
EPISODES, JOBS = (2, 1) if QUICK else (100, None)
SMALLEST = 1e-6  # A true goal that is ruled out would otherwise make the mean log loss infinite.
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


def scores(file: Path, observer: str | BIRL | PRP) -> np.ndarray:
    """Return each episode's log loss and Top-1, as means over its steps, and its number of candidates."""
    rows = []
    for found in infer_trajectories(file, observer):
        if (goal := found.episode.goal) is None:
            continue
        posteriors = found.posteriors[1:]
        is_top = np.isclose(posteriors, posteriors.max(axis=1, keepdims=True))
        log_loss = -np.log(np.maximum(posteriors[:, goal], SMALLEST))
        top_1 = is_top[:, goal] / is_top.sum(axis=1)  # Goals that tie share the credit.
        rows.append([log_loss.mean(), top_1.mean(), len(found.goal_names)])
    return np.array(rows)


def plot(success: list[float], results: dict[str, list[np.ndarray]]) -> Figure:
    """Draw each observer's means with their 95% intervals, and what a guess would score."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    candidates = results["sips"][0][:, 2]
    guesses = {"Log loss (lower is better)": np.log(candidates).mean(), "Top-1": (1 / candidates).mean()}
    for column, (axes, (name, guess)) in enumerate(zip(figure.subplots(1, 2), guesses.items(), strict=True)):
        for observer, tables in results.items():
            means = [table[:, column].mean() for table in tables]
            errors = [1.96 * table[:, column].std(ddof=1) / np.sqrt(len(table)) for table in tables]
            axes.errorbar(success, means, errors, marker="o", capsize=2, label=observer)
        axes.axhline(guess, color="grey", linestyle="--", label="a guess")
        axes.set(xlabel="The agent's success rate", ylabel=name, ylim=(0, None))
    axes.legend()
    figure.suptitle(f"Observers on the checkpoints of a PPO agent in {ENV}")
    return figure


warnings.filterwarnings("ignore", "the values have not converged")  # as the baselines then say
success, results = [], {observer: [] for observer in OBSERVERS}
print(
    f"{'checkpoint':12} success  " + "".join(f"{observer:14}" for observer in OBSERVERS) + "(log loss, Top-1)"
)
for checkpoint in train():
    agent = TrainedPolicy(checkpoint, rationality=1, wrappers=[MissionView])  # It samples, as in training.
    file = checkpoint.with_suffix(".jsonl")
    episodes = generate(file, ENV, agent, episodes=EPISODES, jobs=JOBS).episodes
    success.append(np.mean([episode.outcome == "reached" for episode in episodes]))
    for name, observer in OBSERVERS.items():
        results[name].append(scores(file, observer))
    cells = [
        f"{log_loss:5.2f} {top_1:.2f}    "
        for log_loss, top_1, _ in (r[-1].mean(axis=0) for r in results.values())
    ]
    print(f"{checkpoint.stem:12} {success[-1]:7.2f} " + "".join(cells))
plot(success, results).savefig(OUT / "trust.png", dpi=110)
print(f"The plot is {OUT / 'trust.png'}.")
