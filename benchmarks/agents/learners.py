"""Q-learners and PPO, with a checkpoint at each stage from untrained to trained."""

import contextlib
import copy
import io
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.agents.episodes import Act, Actor
from sips_gym.experiments.training import PPO_SETTINGS, HeuristicShaping

Q_STAGES = (0, 3_000, 10_000, 30_000, 100_000)  # env steps
PPO_STAGES = (0, 4_096, 12_288, 30_720, 61_440)
_LEARNING_RATE, _DISCOUNT, _EXPLORATION, _STEP_COST = 0.5, 0.95, 0.2, 0.01
_INITIAL_SPREAD = 1e-4  # of Q-values, which breaks each tie in a way that then stays
_ENVS = 16


class QTable:
    """Tabular Q-learning over the actions that apply. The observation must show the goal."""

    def __init__(self, seed: int) -> None:
        self._values: dict[bytes, np.ndarray] = {}
        self._rng = np.random.default_rng(seed)

    def learn(self, env: gym.Env, steps: int) -> None:
        """Take some steps in an env, from a reset."""
        here = None
        for _ in range(steps):
            if here is None:
                here = self._row(env, env.reset(seed=int(self._rng.integers(2**31)))[0])
            action = _epsilon_greedy(here, _EXPLORATION, self._rng)
            observation, reward, terminated, truncated, _ = env.step(action)
            there = self._row(env, observation)
            target = reward - _STEP_COST + (0.0 if terminated else _DISCOUNT * there.max())
            here[action] += _LEARNING_RATE * (target - here[action])
            here = None if terminated or truncated else there

    def actor(self, epsilon: float) -> Actor:
        """Return the policy as it is now, with a share of random actions."""
        table = copy.deepcopy(self)
        return lambda env, _goal, _first, rng: (
            lambda observation: _epsilon_greedy(table._row(env, observation), epsilon, rng)
        )

    def _row(self, env: gym.Env, observation: np.ndarray) -> np.ndarray:
        if (key := observation.tobytes()) not in self._values:
            applies = env.unwrapped.action_masks()
            self._values[key] = np.where(applies, _INITIAL_SPREAD * self._rng.random(len(applies)), -np.inf)
        return self._values[key]


def _epsilon_greedy(values: np.ndarray, epsilon: float, rng: np.random.Generator) -> int:
    return int(rng.choice(np.flatnonzero(values > -np.inf)) if rng.random() < epsilon else values.argmax())


def q_learners(make: Callable[[], gym.Env], seed: int) -> Iterator[tuple[str, Actor]]:
    """Yield the checkpoints of a learner on the env's own reward, and of one that is shaped."""
    for name, env in (("Q-learner", make()), ("shaped Q-learner", HeuristicShaping(make()))):
        table = QTable(seed)
        for before, steps in zip((0, *Q_STAGES), Q_STAGES, strict=False):
            table.learn(env, steps - before)
            yield f"{name}, greedy, {steps} steps", table.actor(0.0)
            yield f"{name}, ε-greedy, {steps} steps", table.actor(0.1)


def ppo_learners(make: Callable[[], gym.Env], *, is_masked: bool, seed: int) -> Iterator[tuple[str, Actor]]:
    """Yield PPO's checkpoints. Each must be used before the next is asked for."""
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    torch.set_num_threads(1)
    algorithm = MaskablePPO if is_masked else PPO
    model = algorithm("MlpPolicy", DummyVecEnv([make] * _ENVS), seed=seed, device="cpu", **PPO_SETTINGS)

    def actor(deterministic: bool) -> Actor:
        def start(env: gym.Env, goal: int, first: Any, rng: np.random.Generator) -> Act:
            def act(observation: Any) -> int:
                masks = {"action_masks": env.unwrapped.action_masks()} if is_masked else {}
                return int(model.predict(observation, deterministic=deterministic, **masks)[0])

            return act

        return start

    for steps in PPO_STAGES:
        with contextlib.redirect_stdout(io.StringIO()):  # BabyAI prints each layout that it rejects.
            model.learn(steps - model.num_timesteps, reset_num_timesteps=False)
        yield f"{algorithm.__name__}, greedy, {steps} steps", actor(deterministic=True)
        yield f"{algorithm.__name__}, sampled, {steps} steps", actor(deterministic=False)
