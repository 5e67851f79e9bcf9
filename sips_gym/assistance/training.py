"""PPO, set up for helpers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium import spaces

from sips_gym.assistance.arguments import EnvSource
from sips_gym.assistance.envs.env import AssistanceEnv
from sips_gym.assistance.knowledge import Knowledge, make_helper_env, with_split
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.extras import require
from sips_gym.wrappers.adapters.layers import ActionWrappers, wrappers_of

if TYPE_CHECKING:
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO
    from stable_baselines3.common.type_aliases import MaybeCallback

ENVS = 16  # One forward pass serves them all, which on a CPU costs little more than for one.
# With a smaller entropy bonus, PPO often gives up early on helping with one of the goals.
_SETTINGS = {"n_steps": 128, "batch_size": 512, "n_epochs": 6, "gae_lambda": 0.9, "ent_coef": 0.06}
# Shaped rewards credit each action at once, so PPO can update often and look only a few steps ahead.
_SHAPED_SETTINGS = {"n_steps": 32, "batch_size": 256, "n_epochs": 4, "gae_lambda": 0.5, "ent_coef": 0.01}
_LEARNING_RATE = 3e-3  # ten times PPO's default, since runs are short and the rate falls to 0


def train_helper(
    env: EnvSource,
    knows: Knowledge = "sips",
    *,
    steps: int,
    seed: int = 0,
    callback: MaybeCallback = None,
    settings: Mapping[str, Any] | None = None,
    **arguments: Any,
) -> MaskablePPO | PPO:
    """Train a helper on an env's training split, and return the model. It needs the `rl` extra.

    If the env has `turns_left()`, the fall in that estimate is added to each reward. In an `AssistanceEnv`,
    the helper also imitates a planner for its first 50,000 steps, unless wrappers change its actions or
    rewards, or the goal descriptions already say which actions are needed, as in AssistNewWords.

    The model is a MaskablePPO, or a PPO if the helper's actions are not `Discrete`. Only rewards are
    normalised, so it needs nothing beside it when it is saved and loaded. Its attribute `form`, which is
    saved with it, is the form of posterior that it was shown.

    In an `AssistanceEnv`, `turns_left()` is the turns that the principal would need with a planning helper
    that knew the goal. With the planner's searches, 40,960 steps take about a minute in benchmarks/warehouse.
    To evaluate during training, use `MaskableEvalCallback`, since `EvalCallback` ignores action masks.

    Args:
        env: As for `make_helper_env`.
        knows: As for `make_helper_env`.
        steps: How long to train. It is rounded up to a whole rollout.
        seed: The seed of the envs and of PPO.
        callback: Stable-Baselines3 callbacks, such as a `GoalInferenceCallback` or `MaskableEvalCallback`.
        settings: Arguments for PPO in place of ours, such as `{"ent_coef": 0.01}`. A number for
            "learning_rate" is where it starts, and it falls to 0.
        **arguments: As for `make_helper_env`, such as `principal`, `form` and `watch`.
    """
    check_integer("steps", steps)
    check_integer("seed", seed, 0, 2**32 // ENVS - 1)
    contrib, sb3 = require("sb3_contrib", "rl"), require("stable_baselines3", "rl")
    from sips_gym.assistance.action_policy import ActionScoresPolicy
    from sips_gym.assistance.extractor import GoalTableExtractor
    from sips_gym.assistance.imitation import PlannerImitation
    from sips_gym.assistance.vector import TrainingEnvs

    envs = TrainingEnvs(partial(make_helper_env, env, knows, **with_split("train", arguments)), ENVS)
    options = {"policy": "MlpPolicy", "device": "cpu", **ppo_settings(envs.envs[0], settings)}
    if isinstance(envs.observation_space, spaces.Dict):
        extractor = {"features_extractor_class": GoalTableExtractor}
        options |= {
            "policy": "MultiInputPolicy",
            "policy_kwargs": extractor | options.get("policy_kwargs", {}),
        }
    elif knows != "nothing" and arguments.get("form") != "posterior" and describes_actions(envs.envs[0]):
        options["policy"] = (settings or {}).get("policy", ActionScoresPolicy)
    algorithm = contrib.MaskablePPO if isinstance(envs.action_space, spaces.Discrete) else sb3.PPO
    try:
        # The envs take consecutive seeds, which two runs must not share.
        model = algorithm(env=envs, seed=seed * ENVS, **options)
    except TypeError as error:
        raise SipsGymError(f"settings must be arguments of {algorithm.__name__}: {error}") from error
    model.form = None if knows == "nothing" else envs.envs[0].get_wrapper_attr("goal_form")
    if _has_teacher(envs.envs[0]):
        callback = [PlannerImitation(), *_as_list(callback)]
    return model.learn(steps, callback)  # type: ignore[no-any-return]


def describes_actions(env: gym.Env[Any, Any]) -> bool:
    """Tell whether an env's goal descriptions have an entry for each of the helper's actions."""
    return getattr(env.unwrapped, "describes_actions", False)


def ppo_settings(env: gym.Env[Any, Any], changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Return our arguments for PPO, amended by the env's own `ppo_settings` and then by the caller's."""
    if not isinstance(changes := changes or {}, Mapping):
        raise SipsGymError(f"settings must be a dict of PPO's arguments, not {changes!r:.60}")
    ours = _SHAPED_SETTINGS if env.has_wrapper_attr("turns_left") else _SETTINGS
    envs_own = getattr(env.unwrapped, "ppo_settings", {})
    settings = {"learning_rate": _LEARNING_RATE, **ours, **envs_own, **changes}
    if not callable(settings["learning_rate"]):
        settings["learning_rate"] = partial(_decaying_rate, start=settings["learning_rate"])
    return settings


def _has_teacher(env: gym.Env[Any, Any]) -> bool:
    """Tell whether a planner can label the learner's actions, and the goal descriptions do not already."""
    bare = env.unwrapped
    if not isinstance(bare, AssistanceEnv) or describes_actions(env) or not bare.principal_role.actions:
        return False
    has_own_rewards = any(isinstance(layer, gym.RewardWrapper) for layer in wrappers_of(env))
    return not has_own_rewards and not ActionWrappers.of(env).translating


def _as_list(callback: MaybeCallback) -> list[Any]:
    callbacks = require("stable_baselines3.common.callbacks", "rl")
    if callback is None or isinstance(callback, list):
        return callback or []
    return [callback if isinstance(callback, callbacks.BaseCallback) else callbacks.ConvertCallback(callback)]


def _decaying_rate(remaining: float, start: float = _LEARNING_RATE) -> float:
    """A linear schedule. Saved helpers pickle this function's module and name, so neither may change."""
    return start * max(remaining, 0.0)
