"""A frozen copy of a Stable-Baselines3 model, from memory or from a file, with optional Boltzmann noise."""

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
from sips_gym.policies.distributions import Categorical
from sips_gym.policies.models import ModelPolicy
from sips_gym.policies.normalization import Normalizer, warn_if_statistics_are_lost
from sips_gym.policies.policy import PolicyContext, Spaces
from sips_gym.text import unreadable


class SavedPolicy(ModelPolicy):
    """A copy of a model's network, on the CPU and without its env, so that it can be sent to other processes.

    Args:
        model: A model, whose `VecNormalize` is kept, or the path of the .zip that it saved.
        rationality: If given, actions are drawn from a softmax of this times the logits or Q-values.
    """

    def __init__(self, model: Any, rationality: float | None) -> None:
        is_file = isinstance(model, str | os.PathLike)
        network, attributes = _load_network(*(_read(model) if is_file else _save(model)))
        super().__init__(network)
        self._normalizer = Normalizer.of(model)
        warn_if_statistics_are_lost(attributes, self._normalizer)
        self._rationality = rationality
        if rationality is not None:
            check_number("rationality", rationality)
            if not isinstance(self._action_space, gym.spaces.Discrete):
                raise SipsGymError(f"Boltzmann noise needs Discrete actions, not {self._action_space}")
            if not self.has_distribution:
                raise SipsGymError(
                    f"{type(self._network).__name__} has no Q-values or logits to put noise on"
                )

    @property
    def training_steps(self) -> int | None:
        """How many steps the model had been trained for when it was saved."""
        return self._network.training_steps  # type: ignore[no-any-return]

    def act(self, observation: Any, context: PolicyContext, memory: Any) -> tuple[Any, Any]:
        if self.takes_masks and context.masks is None:
            raise SipsGymError("the model needs action masks, but the env has no action_masks()")
        if self._rationality is None:
            return super().act(observation, context, memory)
        distribution, memory = self.read([observation], None, memory)
        assert isinstance(distribution, Categorical)
        logits = self._rationality * distribution.logits[0][0]
        logits += context.rng.gumbel(size=len(logits))  # The largest is then a draw from the softmax.
        allowed = context.masks if self.takes_masks and context.masks is not None else True
        return int(np.where(allowed, logits, -np.inf).argmax()), memory

    def describe(self) -> dict[str, Any]:
        """The weights are identified by a digest."""
        weights = b"".join(tensor.numpy().tobytes() for tensor in self._network.state_dict().values())
        return {
            "policy": type(self._network).__name__,
            "weights": hashlib.sha256(weights).hexdigest()[:16],
            "rationality": self._rationality,
        }

    def check_spaces(self, spaces: Spaces, remedy: str) -> None:
        super().check_spaces(spaces, remedy)
        self.check_same_actions(spaces[1])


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


def _load_network(name: str, archive: io.BytesIO) -> tuple[Any, dict[str, Any]]:
    """Return a model's network and its other attributes.

    The network is built alone, since a saved model does not say which algorithm it belongs to.
    """
    load = require("stable_baselines3.common.save_util", "rl").load_from_zip_file
    try:
        data, parameters, _ = load(archive, device="cpu")
        arguments = inspect.signature(data["policy_class"]).parameters
        known = {"lr_schedule": lambda _: 0.0, "use_sde": data.get("use_sde", False)}
        kwargs = {key: value for key, value in known.items() if key in arguments} | data["policy_kwargs"]
        # Layers are given random weights first, and that must not disturb the caller's own training.
        with require("torch", "rl").random.fork_rng(devices=[]):
            network = data["policy_class"](data["observation_space"], data["action_space"], **kwargs)
        network.load_state_dict(parameters["policy"])
        network.form = data.get("form")  # as `train_helper` records it
        network.training_steps = data.get("num_timesteps")
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise SipsGymError(
            f"{name}: this is not a saved Stable-Baselines3 model, or it is damaged"
        ) from error
    network.set_training_mode(False)
    return network, data
