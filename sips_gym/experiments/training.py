"""Trains the RL agent that the observers are tested on."""

from __future__ import annotations

import dataclasses
import io
from collections.abc import Mapping
from functools import partial
from typing import Any, SupportsFloat

import gymnasium as gym

from sips_gym import writing
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.experiments.study import Study
from sips_gym.extras import require
from sips_gym.trajectories.plain import digest, plain
from sips_gym.trajectories.recipe import EnvRecipe
from sips_gym.trajectories.trained import TrainedPolicy
from sips_gym.warning import warnings_withheld

_ENVS = 16
PPO_SETTINGS = {
    "n_steps": 32,
    "batch_size": 256,
    "n_epochs": 6,
    "learning_rate": 3e-3,
    "gamma": 0.95,
    "ent_coef": 0.01,
}
_STEP_COST = 0.1  # in units of the heuristic, so that standing still is not free
_HEURISTIC_CAP = 40.0  # A dead end's heuristic is infinite.
_REWARD_SCALE = 0.2  # keeps a step's shaping below the reward for reaching the goal


def trained_agents(
    study: Study, problems: Mapping[str, EnvRecipe]
) -> dict[str, tuple[EnvRecipe, TrainedPolicy]]:
    """Train a policy on each domain's problem, or load it from the study's folder. It samples actions."""
    if not study.train_steps:
        return {}
    shown = {
        domain: dataclasses.replace(recipe, kwargs={**recipe.kwargs, "show_goal": True})
        for domain, recipe in problems.items()
    }
    paths = {
        domain: study.out / "models" / f"{domain}-{digest([plain(recipe), study.train_steps], 8)}.zip"
        for domain, recipe in problems.items()
    }
    missing = [domain for domain, path in paths.items() if study.overwrite or not path.exists()]
    tasks = [partial(_train, shown[domain], study.train_steps) for domain in missing]
    for index, model in study.workers.run("training", tasks):
        writing.replace(paths[missing[index]], model)
    return {domain: (shown[domain], TrainedPolicy(path, rationality=1)) for domain, path in paths.items()}


class HeuristicShaping(gym.Wrapper[Any, Any, Any, Any]):
    """Rewards each fall in the heuristic, since random exploration would seldom reach these goals."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._distance = self._heuristic(info)
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._distance = self._distance, self._heuristic(info)
        shaped = float(reward) + _REWARD_SCALE * (before - self._distance - _STEP_COST)
        return observation, shaped, terminated, truncated, {}

    def _heuristic(self, info: dict[str, Any]) -> float:
        env = self.unwrapped
        assert isinstance(env, PDDLEnv)
        return min(env.world.heuristic(env.state, info["true_goal"]), _HEURISTIC_CAP)


def _train(recipe: EnvRecipe, steps: int) -> bytes:
    torch = require("torch", "rl")
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # The order of floating-point sums, and so the agent, depends on the threads.
    try:
        with warnings_withheld():
            envs = require("stable_baselines3.common.vec_env", "rl").DummyVecEnv(
                [lambda: HeuristicShaping(recipe.make())] * _ENVS
            )
        model = require("sb3_contrib", "rl").MaskablePPO(
            "MlpPolicy", envs, seed=0, device="cpu", **PPO_SETTINGS
        )
        model.learn(steps).save(archive := io.BytesIO())
    finally:
        torch.set_num_threads(threads)
    return archive.getvalue()
