"""Any agent that acts on observations, together with the wrappers that it was trained through."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.assistance.planning_helper import PlanningHelper
from sips_gym.errors import SipsGymError
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.policies import FunctionPolicy, Policy, PredictPolicy, Seat, Team
from sips_gym.trajectories.randomness import seeded
from sips_gym.trajectories.recording import Recorder
from sips_gym.trajectories.saved import SavedPolicy
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.policy import AgentPolicy


class TrainedPolicy:
    """Your own agent, for `generate`, with its wrappers and, for Stable-Baselines3, with noise if you like.

    Args:
        model: A function of the observation; an object with `predict`; a list or dict of agents, one for
            each of an env's; or a Stable-Baselines3 model, which is copied, or the .zip that it saved.
            Such a file holds pickles, so load only one that you trust. A model's `VecNormalize` is kept;
            a file has none.
        rationality: If given, a Stable-Baselines3 model draws actions from a softmax of this times a DQN's
            Q-values or an actor's logits, so that 1 is PPO's own distribution. By default it takes the best.
        wrappers: The wrappers that the model was trained through, innermost first, such as
            `[FlatObsWrapper]`. The file records the env beneath them.
    """

    def __init__(
        self,
        model: Any,
        *,
        rationality: float | None = None,
        wrappers: Sequence[Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]]] = (),
    ) -> None:
        if callable(wrappers) or not all(map(callable, wrappers := tuple(wrappers))):
            raise SipsGymError(f"wrappers must be a list of functions or classes, not {wrappers!r:.80}")
        self._policy, self._wrappers = _policy(model, rationality), wrappers

    @property
    def is_told(self) -> bool:
        """Whether the agent is handed its goal, as a function of (observation, goal) is."""
        return self._policy.is_told

    def describe(self) -> dict[str, Any]:
        """Return the settings that a trajectory file records."""
        told = {"is_told": True} if self.is_told else {}
        return {"type": "TrainedPolicy", **self._policy.describe(), **told, "wrappers": plain(self._wrappers)}

    def play(self, recorder: Recorder) -> None:
        """Act until the recorder's episode ends."""
        with seeded(self, recorder.agent_seed):
            env: gym.Env[Any, Any] = recorder
            for wrapper in self._wrappers:
                env = wrapper(env)
                recorder.expect_moves()
            rng = np.random.default_rng(recorder.agent_seed)
            masks = partial(_masks, env)
            act = self._policy.begin(
                Seat(env.observation_space, env.action_space, masks, lambda: recorder.goal, rng)
            )
            observation = env.reset()[0]
            while recorder.outcome is None:
                observation, _, terminated, truncated, _ = env.step(act(observation))
                recorder.conclude(terminated, truncated)


def _policy(model: Any, rationality: float | None) -> Policy:
    if isinstance(model, str | os.PathLike) or "BaseAlgorithm" in class_names(model, "stable_baselines3"):
        return SavedPolicy(model, rationality)
    if isinstance(model, Mapping | list | tuple):
        members = model.items() if isinstance(model, Mapping) else enumerate(model)
        return Team({agent: _policy(member, rationality) for agent, member in members})
    if rationality is not None:
        raise SipsGymError(f"rationality needs a Stable-Baselines3 model, not {model!r:.60}")
    if isinstance(model, AgentPolicy | PlanningHelper):
        raise SipsGymError(
            f"this {type(model).__name__} reads the env that it was made for, but each episode is recorded "
            "in a new one: pass an agent's settings, such as BoundedPlanner()"
        )
    if not isinstance(model, type):
        if callable(getattr(model, "predict", None)):
            return PredictPolicy(model)
        if callable(model):
            return FunctionPolicy(model)
    raise not_an_agent(model)


def not_an_agent(value: Any) -> SipsGymError:
    """Return the error for a value that cannot act."""
    return SipsGymError(
        "agent must be settings such as BoundedPlanner(), a function of the observation, or an object with "
        f"predict, not {value!r:.80}"
    )


def _masks(env: gym.Env[Any, Any]) -> Any:
    """Return the env's action masks, or None if it has none."""
    try:
        masks = env.get_wrapper_attr("action_masks")
    except AttributeError:
        return None
    return np.asarray(masks(), np.bool_)
