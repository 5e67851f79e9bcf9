"""What the wrapper costs where training happens: PPO with 16 envs and large batches."""

import gc
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.speed.timing import cpu_seconds, random_walk, silenced
from sips_gym import GoalInferenceWrapper
from sips_gym.planning.loading import forget_worlds

ENVS, STEPS_PER_ROLLOUT = 16, 128
_ROLLOUTS = 15  # 30,720 steps
_RUNS = 3

Maker = Callable[[], gym.Env[Any, Any]]


def _babyai(level: str) -> gym.Env[Any, Any]:
    from minigrid.wrappers import ImgObsWrapper

    return gym.wrappers.FlattenObservation(ImgObsWrapper(gym.make(f"minigrid:BabyAI-{level}-v0")))


# Each env, and the share of its bare speed that it should keep.
CASES: dict[str, tuple[Maker, float]] = {
    "DoorsKeysGems": (partial(gym.make, "sips_gym/DoorsKeysGems-v0"), 0.78),
    "BlockWords": (partial(gym.make, "sips_gym/BlockWords-v0"), 0.78),
    "AssistDoorsKeysGems": (partial(gym.make, "sips_gym/AssistDoorsKeysGems-v0"), 0.78),
    "BabyAI-GoToLocal": (partial(_babyai, "GoToLocal"), 0.70),
    "BabyAI-GoTo": (partial(_babyai, "GoTo"), 0.70),
    "PointMaze": (partial(gym.make, "gymnasium_robotics:PointMaze_Medium_Diverse_G-v3"), 0.78),
    "AssistForaging": (partial(gym.make, "sips_gym/AssistForaging-v0"), 0.78),
}


def wrapped(make: Maker) -> gym.Env[Any, Any]:
    """Return an env with the default observer."""
    return GoalInferenceWrapper(make())


def _run(make: Maker, seed: int) -> tuple[float, float, float]:
    """Return the bare and the wrapped steps a second, from empty caches, and the wrappers' start-up."""
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    forget_worlds()
    gc.collect()
    envs: list[DummyVecEnv] = []
    startup = [
        cpu_seconds(lambda each=each: envs.append(DummyVecEnv([each] * ENVS)))
        for each in (make, partial(wrapped, make))
    ]
    policy = "MultiInputPolicy" if isinstance(envs[0].observation_space, gym.spaces.Dict) else "MlpPolicy"
    models = [
        PPO(policy, env, n_steps=STEPS_PER_ROLLOUT, batch_size=512, n_epochs=4, seed=seed) for env in envs
    ]
    rollouts = [partial(m.learn, ENVS * STEPS_PER_ROLLOUT, reset_num_timesteps=False) for m in models]
    seconds = np.sum([[cpu_seconds(rollout) for rollout in rollouts] for _ in range(_ROLLOUTS)], axis=0)
    return *(_ROLLOUTS * ENVS * STEPS_PER_ROLLOUT / seconds), startup[1]


def ppo(options: Namespace) -> Iterator[str]:
    """The bare and the wrapped learner take turns, a rollout at a time. Each figure is a median of runs."""
    import torch

    torch.set_num_threads(1)
    for name in options.envs or CASES:
        make, target = CASES[name]
        with silenced():
            if isinstance((env := wrapped(make)).action_space, gym.spaces.Discrete):
                random_walk(env, 100)  # Load the kernels.
            del env
            runs = np.array([_run(make, seed) for seed in range(options.runs or _RUNS)])
        bare, _, startup = np.median(runs, axis=0)
        share = np.median(runs[:, 1] / runs[:, 0])
        yield f"{name}: bare {bare:,.0f} steps/s; wrapped {share:.0%} (target {target:.0%})"
        yield f"  making the 16 wrapped envs took {startup:.1f} s"
