"""MaskablePPO, set up for the assistance envs."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from sips_gym.assistance.knowledge import EnvSource, Knowledge, make_helper_env
from sips_gym.errors import check_integer
from sips_gym.extras import require

if TYPE_CHECKING:
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.type_aliases import MaybeCallback

_ENVS = 16
# With a smaller entropy bonus, PPO often gives up early on helping with one of the goals.
_SETTINGS = {"n_steps": 128, "batch_size": 512, "n_epochs": 6, "gae_lambda": 0.9, "ent_coef": 0.06}
_LEARNING_RATE = 3e-3


def train_helper(
    env: EnvSource,
    knows: Knowledge = "sips",
    *,
    steps: int,
    seed: int = 0,
    callback: MaybeCallback = None,
    **arguments: Any,
) -> MaskablePPO:
    """Train a helper on an env's training starts, and return the model. It needs the `rl` extra.

    Only rewards are normalised, so the model needs nothing beside it when it is saved and loaded.

    Args:
        env: As for `make_helper_env`.
        knows: As for `make_helper_env`.
        steps: How long to train. It is rounded up to a whole rollout of 2,048 steps.
        seed: The seed of the envs and of PPO.
        callback: Stable-Baselines3 callbacks, such as a `GoalInferenceCallback`.
        **arguments: For the env, such as `principal`.
    """
    check_integer("steps", steps)
    check_integer("seed", seed, 0, 2**32 // _ENVS - 1)
    vectors = require("stable_baselines3.common.vec_env", "rl")
    make = partial(make_helper_env, env, knows, **{"split": "train", **arguments})
    envs = vectors.VecNormalize(vectors.VecMonitor(vectors.DummyVecEnv([make] * _ENVS)), norm_obs=False)
    model: MaskablePPO = require("sb3_contrib", "rl").MaskablePPO(
        "MlpPolicy",
        envs,
        learning_rate=_decaying_rate,
        seed=seed * _ENVS,  # The envs take consecutive seeds, which two runs must not share.
        device="cpu",
        **_SETTINGS,
    )
    return model.learn(steps, callback)


def _decaying_rate(remaining: float) -> float:
    return _LEARNING_RATE * max(remaining, 0.0)
