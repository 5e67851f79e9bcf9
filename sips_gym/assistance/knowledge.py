"""What a helper is told about the goal."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np

from sips_gym.assistance.envs.env import AssistanceEnv
from sips_gym.envs.pddl_env import Vector
from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.inference.observer import ObserverSettings
from sips_gym.observers import OBSERVERS
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper
from sips_gym.wrappers.posterior_observation import GoalPosteriorObservation

EnvSource: TypeAlias = str | Callable[..., gym.Env[Any, Any]]
"""An assistance env's id, or a function that takes its keyword arguments and returns such an env."""

Knowledge: TypeAlias = str | ObserverSettings
"""One of "nothing", "goal" and "random goal", or an observer's name or settings for its posterior."""

_WITHOUT_INFERENCE = ("nothing", "goal", "random goal")


def make_helper_env(env: EnvSource, knows: Knowledge = "sips", **arguments: Any) -> gym.Env[Any, Any]:
    """Make an assistance env, whose observation ends with what the helper knows of the goal.

    Args:
        env: An id, or a function that takes `arguments` and `show_goal`, and returns an assistance env.
        knows: "nothing"; "goal" or "random goal", one-hot; or an observer, such as "sips", for its posterior.
        **arguments: For the env, such as `principal`, `split` and `render_mode`.
    """
    if isinstance(knows, str) and knows not in (*_WITHOUT_INFERENCE, *OBSERVERS):
        raise unknown_name("kind of knowledge", knows, (*_WITHOUT_INFERENCE, *OBSERVERS))
    if not isinstance(env, str) and not callable(env):
        raise SipsGymError(f"give the env as an id or as a function that makes it, not as {env!r:.60}")
    if "show_goal" in arguments:
        raise SipsGymError('to show a helper the goal, pass knows="goal" and not show_goal')
    if knows == "goal":
        arguments["show_goal"] = True
    try:
        made = gym.make(env, **arguments) if isinstance(env, str) else env(**arguments)
    except (gym.error.Error, TypeError) as error:
        raise SipsGymError(f"cannot make the assistance env {env!r:.60}: {error}") from error
    assistance_env(made)
    if knows in _WITHOUT_INFERENCE:
        return _RandomGoal(made) if knows == "random goal" else made
    return GoalPosteriorObservation(GoalInferenceWrapper(made, observer=knows))


def assistance_env(env: gym.Env[Any, Any]) -> AssistanceEnv:
    """Return the assistance env beneath any wrappers, or raise."""
    bare = getattr(env, "unwrapped", env)
    if not isinstance(bare, AssistanceEnv):
        raise SipsGymError(f"this needs an assistance env, such as sips_gym/AssistBlockWords-v0, not {env}")
    return bare


class _RandomGoal(gym.ObservationWrapper[Any, Any, Vector], gym.utils.RecordConstructorArgs):
    """Shows a goal where `show_goal` would, but one that is drawn without regard to the principal's."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self._goals = np.eye(len(assistance_env(env).goal_names), dtype=np.float32)
        both = gym.spaces.Tuple([env.observation_space, gym.spaces.Box(0, 1, (len(self._goals),))])
        self.observation_space = gym.spaces.flatten_space(both)
        self._told = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._told = int(self.np_random.integers(len(self._goals)))
        return self.observation(observation), info

    def observation(self, observation: Vector) -> Vector:
        return np.concatenate([observation, self._goals[self._told]])
