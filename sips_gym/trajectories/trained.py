"""A Stable-Baselines3 policy as an agent, with Boltzmann noise if you like."""

from __future__ import annotations

import hashlib
import inspect
import io
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError, check_number
from sips_gym.extras import require
from sips_gym.planning.world import Floats
from sips_gym.text import unreadable
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.recording import Recorder


class TrainedPolicy:
    """A copy of a trained policy, for `generate`. A `MaskablePPO` policy is given the env's masks.

    Args:
        model: A Stable-Baselines3 or sb3-contrib model, or the .zip that it saved. Such a file holds
            pickles, so load only one that you trust. A model's `VecNormalize` is kept; a file has none.
        rationality: If given, actions are drawn from a softmax of this times a DQN's Q-values or an
            actor's logits, so that 1 is PPO's own distribution. By default the best action is taken.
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
        is_file = isinstance(model, str | os.PathLike)
        self._policy = _load_policy(*(_read(model) if is_file else _save(model)))
        self._normalizer = None if is_file else model.get_vec_normalize_env()
        self._rationality, self._wrappers = rationality, tuple(wrappers)
        if rationality is not None:
            check_number("rationality", rationality)
            if not isinstance(self._policy.action_space, gym.spaces.Discrete):
                raise SipsGymError(f"Boltzmann noise needs Discrete actions, not {self._policy.action_space}")

    def describe(self) -> dict[str, Any]:
        """Return the settings that a trajectory file records. The weights are told apart by a digest."""
        weights = b"".join(tensor.numpy().tobytes() for tensor in self._policy.state_dict().values())
        return {
            "type": "TrainedPolicy",
            "policy": type(self._policy).__name__,
            "weights": hashlib.sha256(weights).hexdigest()[:16],
            "rationality": plain(self._rationality),
            "wrappers": plain(self._wrappers),
        }

    def play(self, recorder: Recorder) -> None:
        """Act until the recorder's episode ends."""
        env: gym.Env[Any, Any] = recorder
        for wrapper in self._wrappers:
            env = wrapper(env)
        self._check_spaces(env)
        takes_masks = "action_masks" in inspect.signature(self._policy.predict).parameters
        rng = np.random.default_rng(recorder.agent_seed)
        observation, memory, is_over = env.reset()[0], None, False
        while recorder.outcome is None and not is_over:
            if self._normalizer is not None:
                observation = self._normalizer.normalize_obs(observation)
            masks = {"action_masks": _masks(env)} if takes_masks else {}
            action, next_memory = self._policy.predict(observation, memory, deterministic=True, **masks)
            if self._rationality is not None:
                scores = self._rationality * self._scores(observation, memory)
                scores += rng.gumbel(size=len(scores))  # the largest is then a draw from the softmax
                action = np.where(masks.get("action_masks", True), scores, -np.inf).argmax()
            observation, _, *ends, _ = env.step(action.item() if action.ndim == 0 else action)
            memory, is_over = next_memory, any(ends)

    def _scores(self, observation: Any, memory: Any) -> Floats:
        """Return each action's Q-value or logit."""
        torch, policy = require("torch", "rl"), self._policy
        batch = policy.obs_to_tensor(observation)[0]
        with torch.no_grad():
            if hasattr(policy, "q_net"):
                scores = policy.q_net(batch)
            elif hasattr(policy, "quantile_net"):
                scores = policy.quantile_net(batch).mean(dim=1)
            elif hasattr(policy, "lstm_actor"):
                memory = memory or [np.zeros(policy.lstm_hidden_state_shape, np.float32)] * 2
                states = tuple(map(torch.tensor, memory))
                scores = policy.get_distribution(batch, states, torch.zeros(1))[0].distribution.logits
            elif hasattr(policy, "get_distribution"):
                scores = policy.get_distribution(batch).distribution.logits
            else:
                raise SipsGymError(f"{type(policy).__name__} has no Q-values or logits to put noise on")
        return np.array(scores[0].numpy(), np.float64)

    def _check_spaces(self, env: gym.Env[Any, Any]) -> None:
        if env.action_space != self._policy.action_space:
            raise SipsGymError(f"the model acts in {self._policy.action_space}, not in {env.action_space}")
        # Sorted, since Stable-Baselines3 moves an image's channels to the front.
        trained, given = (sorted(owner.observation_space.shape or ()) for owner in (self._policy, env))
        if trained != given or type(env.observation_space) is not type(self._policy.observation_space):
            raise SipsGymError(
                f"the model was trained on observations in {self._policy.observation_space!s:.80}, "
                f"but the env's are in {env.observation_space!s:.80}: use the arguments that it was trained "
                "with, such as show_goal=True, and the same wrappers"
            )


def _masks(env: gym.Env[Any, Any]) -> Any:
    try:
        return np.asarray(env.get_wrapper_attr("action_masks")(), np.bool_)
    except AttributeError:
        raise SipsGymError("the model needs action masks, but the env has no action_masks()") from None


def _read(path: str | os.PathLike[str]) -> tuple[str, io.BytesIO]:
    # Stable-Baselines3 adds the suffix when it saves, so people leave it out.
    name = f"{path}.zip" if Path(f"{path}.zip").is_file() and not Path(path).is_file() else f"{path}"
    try:
        return name, io.BytesIO(Path(name).read_bytes())
    except OSError as error:
        raise unreadable(name, error) from None


def _save(model: Any) -> tuple[str, io.BytesIO]:
    if not isinstance(model, require("stable_baselines3.common.base_class", "rl").BaseAlgorithm):
        raise SipsGymError(f"model must be a Stable-Baselines3 model or the path of one, not {model!r}")
    model.save(archive := io.BytesIO())
    return "the model", archive


def _load_policy(name: str, archive: io.BytesIO) -> Any:
    """Build the policy alone, since a saved model does not say which algorithm it belongs to."""
    load = require("stable_baselines3.common.save_util", "rl").load_from_zip_file
    try:
        data, parameters, _ = load(archive, device="cpu")
        arguments = inspect.signature(data["policy_class"]).parameters
        known = {"lr_schedule": lambda _: 0.0, "use_sde": data.get("use_sde", False)}
        kwargs = {key: value for key, value in known.items() if key in arguments} | data["policy_kwargs"]
        # Layers are given random weights first, and that must not disturb the caller's own training.
        with require("torch", "rl").random.fork_rng(devices=[]):
            policy = data["policy_class"](data["observation_space"], data["action_space"], **kwargs)
        policy.load_state_dict(parameters["policy"])
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise SipsGymError(
            f"{name}: this is not a saved Stable-Baselines3 model, or it is damaged"
        ) from error
    policy.set_training_mode(False)
    return policy
