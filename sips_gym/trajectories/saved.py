"""A copy of a Stable-Baselines3 policy as an agent, with Boltzmann noise if you like."""

from __future__ import annotations

import hashlib
import inspect
import io
import os
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError, check_number
from sips_gym.extras import require
from sips_gym.planning.world import Floats
from sips_gym.text import unreadable
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.policies import Act, Policy, Seat


class SavedPolicy(Policy):
    """The policy of a model, or of the .zip that it saved. A maskable one is given the env's masks."""

    def __init__(self, model: Any, rationality: float | None) -> None:
        is_file = isinstance(model, str | os.PathLike)
        self._policy = _load_policy(*(_read(model) if is_file else _save(model)))
        self._normalizer = None if is_file else model.get_vec_normalize_env()
        self._rationality = rationality
        if rationality is not None:
            check_number("rationality", rationality)
            if not isinstance(self._policy.action_space, gym.spaces.Discrete):
                raise SipsGymError(f"Boltzmann noise needs Discrete actions, not {self._policy.action_space}")

    def describe(self) -> dict[str, Any]:
        """The weights are told apart by a digest."""
        weights = b"".join(tensor.numpy().tobytes() for tensor in self._policy.state_dict().values())
        return {
            "policy": type(self._policy).__name__,
            "weights": hashlib.sha256(weights).hexdigest()[:16],
            "rationality": plain(self._rationality),
        }

    def begin(self, seat: Seat) -> Act:
        self._check_spaces(seat)
        takes_masks = "action_masks" in inspect.signature(self._policy.predict).parameters
        memory = None

        def act(observation: Any) -> Any:
            nonlocal memory
            if self._normalizer is not None:
                observation = self._normalizer.normalize_obs(observation)
            masks = {"action_masks": seat.masks()} if takes_masks else {}
            if takes_masks and masks["action_masks"] is None:
                raise SipsGymError("the model needs action masks, but the env has no action_masks()")
            action, next_memory = self._policy.predict(observation, memory, deterministic=True, **masks)
            if self._rationality is not None:
                scores = self._rationality * self._scores(observation, memory)
                scores += seat.rng.gumbel(size=len(scores))  # the largest is then a draw from the softmax
                action = np.where(masks.get("action_masks", True), scores, -np.inf).argmax()
            memory = next_memory
            return action.item() if action.ndim == 0 else action

        return act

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

    def _check_spaces(self, seat: Seat) -> None:
        if seat.action_space != self._policy.action_space:
            raise SipsGymError(f"the model acts in {self._policy.action_space}, not in {seat.action_space}")
        # Sorted, since Stable-Baselines3 moves an image's channels to the front.
        trained, given = (sorted(owner.observation_space.shape or ()) for owner in (self._policy, seat))
        if trained != given or type(seat.observation_space) is not type(self._policy.observation_space):
            raise SipsGymError(
                f"the model was trained on observations in {self._policy.observation_space!s:.80}, "
                f"but the env's are in {seat.observation_space!s:.80}: use the arguments that it was trained "
                "with, such as show_goal=True, and the same wrappers"
            )


def _read(path: str | os.PathLike[str]) -> tuple[str, io.BytesIO]:
    # Stable-Baselines3 adds the suffix when it saves, so people leave it out.
    name = f"{path}.zip" if Path(f"{path}.zip").is_file() and not Path(path).is_file() else f"{path}"
    try:
        return name, io.BytesIO(Path(name).read_bytes())
    except OSError as error:
        raise unreadable(name, error) from None


def _save(model: Any) -> tuple[str, io.BytesIO]:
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
