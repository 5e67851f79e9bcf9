"""Stable-Baselines3 models, as policies and as readers."""

import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.inference.likelihoods.policy import GAVE_NAN, ActionDistributions
from sips_gym.planning.arrays import Floats
from sips_gym.policies.callables import PredictPolicy
from sips_gym.policies.distributions import (
    DETERMINISTIC_DEVIATION,
    Categorical,
    TruncatedNormal,
    discrete_values,
)
from sips_gym.policies.normalization import warn_if_statistics_are_lost
from sips_gym.policies.policy import Masks, Spaces

# A network has one of these unless, like ARS's, it gives nothing but an action.
_OUTPUTS = ("q_net", "quantile_net", "get_distribution", "actor")


def is_model(value: Any) -> bool:
    """Tell whether a value is a Stable-Baselines3 model, without importing that package."""
    sb3 = sys.modules.get("stable_baselines3")
    return sb3 is not None and isinstance(value, sb3.common.base_class.BaseAlgorithm)


def is_network(value: Any) -> bool:
    """Tell whether a value is the network of a Stable-Baselines3 model, which is its attribute `policy`."""
    sb3 = sys.modules.get("stable_baselines3")
    return sb3 is not None and isinstance(value, sb3.common.policies.BasePolicy)


def trained_form(value: Any) -> str | None:
    """Return the form of posterior that `train_helper` showed a model, or None if that was not recorded."""
    return getattr(value, "form", None) if is_model(value) or isinstance(value, ModelPolicy) else None


class ModelPolicy(PredictPolicy):
    """A model or its network. It is not copied, so it acts with the weights that it has at each step.

    If it `has_distribution`, it is also a `Reader` of its logits, Q-values or densities.
    """

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self._network = model.policy if is_model(model) else model
        self._action_space = self._network.action_space
        self.form: str | None = getattr(model, "form", None)
        self._is_maskable = "action_masks" in inspect.signature(self._network.predict).parameters
        self.has_distribution = any(hasattr(self._network, name) for name in _OUTPUTS)
        if is_model(model):
            warn_if_statistics_are_lost(vars(model), self._normalizer)

    def __getstate__(self) -> dict[str, Any]:
        """A model holds its training envs, which need not pickle, so its network stands in for it."""
        return {**vars(self), "_predictor": self._network}

    def __deepcopy__(self, memo: dict[int, Any]) -> "ModelPolicy":
        """It has no state of its own, and PyTorch cannot copy a network that has just been trained."""
        return self

    def check_spaces(self, spaces: Spaces, remedy: str) -> None:
        observation_space, action_space = spaces
        observations, actions = self._network.observation_space, self._action_space
        if not _can_read(observations, observation_space):
            raise SipsGymError(
                f"the model was trained on observations in {observations!s:.80}, but is given those in "
                f"{observation_space!s:.80}: {remedy}"
            )
        if actions.shape != action_space.shape or _count(actions) != _count(action_space):
            raise SipsGymError(f"the model acts in {actions}, not in {action_space}: {remedy}")

    def check_same_actions(self, action_space: gym.Space[Any]) -> None:
        """Raise unless it acts in exactly this space, with the same bounds."""
        if self._action_space != action_space:
            raise SipsGymError(f"the model acts in {self._action_space}, not in {action_space}")

    def read(self, observations: Sequence[Any], masks: Masks, memory: Any) -> tuple[ActionDistributions, Any]:
        """Return the distributions for all goals, from one batch. This draws on no random generator."""
        torch, network = require("torch", "rl"), self._network
        if network.training:
            network.set_training_mode(False)
        batch = self._batch(observations)
        with torch.no_grad(), _nan_reported():
            if hasattr(network, "q_net"):  # DQN
                return self._categorical([network.q_net(batch)], are_q_values=True), None
            if hasattr(network, "quantile_net"):  # QR-DQN
                return self._categorical([network.quantile_net(batch).mean(dim=1)], are_q_values=True), None
            if hasattr(network, "lstm_actor"):  # RecurrentPPO
                layers, _, width = network.lstm_hidden_state_shape
                zeros = torch.zeros(layers, len(observations), width, device=network.device)
                output, memory = network.get_distribution(batch, memory or (zeros, zeros), zeros[0, :, 0])
            elif self._is_maskable and masks is not None:  # MaskablePPO
                output = network.get_distribution(batch, np.tile(masks, (len(observations), 1)))
            elif hasattr(network, "get_distribution"):  # PPO, A2C, TRPO
                output = network.get_distribution(batch)
            elif hasattr(network.actor, "get_action_dist_params"):  # SAC, TQC
                means, log_deviations, extras = network.actor.get_action_dist_params(batch)
                output = network.actor.action_dist.proba_distribution(means, log_deviations, **extras)
            else:  # TD3, DDPG
                return self._unscaled(_floats(network.actor(batch)), DETERMINISTIC_DEVIATION), None
            return self._converted(output), memory

    def _batch(self, observations: Sequence[Any]) -> Any:
        first = observations[0]
        try:
            if isinstance(first, Mapping):
                batch: Any = {key: np.stack([seen[key] for seen in observations]) for key in first}
            else:
                batch = np.stack(observations)
            if self._normalizer is not None:
                batch = self._normalizer(batch)
            return self._network.obs_to_tensor(batch)[0]
        except (ValueError, AssertionError, KeyError, IndexError, TypeError) as error:
            raise SipsGymError(
                f"the model was trained on observations in {self._network.observation_space!s:.200}, and "
                f"cannot read this env's ({error!s:.200}). Put GoalInferenceWrapper outside the wrappers "
                "that it was trained through"
            ) from error

    def _converted(self, distribution: Any) -> ActionDistributions:
        """Return one of Stable-Baselines3's distributions as one of ours."""
        parts = getattr(distribution, "distributions", None) or distribution.distribution
        if isinstance(self._action_space, gym.spaces.Box):
            means, deviations = _floats(parts.mean), _floats(parts.stddev)
            if self._network.squash_output:  # Squashing would leave no spread at all near the bounds.
                return self._unscaled(np.tanh(means), deviations)
            return TruncatedNormal(means, deviations, self._action_space)
        if isinstance(parts, list):
            return self._categorical([part.logits for part in parts])
        if isinstance(self._action_space, gym.spaces.MultiBinary):
            torch = require("torch", "rl")
            return self._categorical([torch.stack([0 * on, on], dim=1) for on in parts.logits.T])
        return self._categorical([parts.logits])

    def _categorical(self, logits: Sequence[Any], are_q_values: bool = False) -> Categorical:
        first_values = [values.start for values in discrete_values(self._action_space)]
        return Categorical(list(map(_floats, logits)), first_values, are_q_values)

    def _unscaled(self, means: Floats, deviations: Floats | float) -> TruncatedNormal:
        """Return the density of actions that the model scales to lie from -1 to 1."""
        box = self._action_space
        low, high = box.low.ravel(), box.high.ravel()
        return TruncatedNormal(low + (means + 1) * (high - low) / 2, deviations * (high - low) / 2, box)


@contextmanager
def _nan_reported() -> Iterator[None]:
    """PyTorch's distributions refuse NaN with a ValueError, which prints the whole tensor."""
    try:
        yield
    except ValueError as error:
        if "nan" not in str(error):
            raise
        raise SipsGymError(GAVE_NAN) from error


def _can_read(trained: gym.Space[Any], given: gym.Space[Any]) -> bool:
    # Sorted, since Stable-Baselines3 moves an image's channels to the front.
    shapes = [None if space.shape is None else sorted(space.shape) for space in (trained, given)]
    same_nesting = isinstance(trained, gym.spaces.Dict) == isinstance(given, gym.spaces.Dict)
    return same_nesting and shapes[0] == shapes[1] and _count(given) <= _count(trained)


def _count(space: gym.Space[Any]) -> int:
    """Return the number of values of a `Discrete` space, and 0 for any other."""
    return int(space.n) if isinstance(space, gym.spaces.Discrete) else 0


def _floats(tensor: Any) -> Floats:
    return np.asarray(tensor.cpu().numpy(), np.float64)
