"""Who the principal can be: one of our agents, or a trained policy."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, runtime_checkable

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.agent import AgentSettings
from sips_gym.agents.model import AgentModel, Kind
from sips_gym.errors import SipsGymError


@runtime_checkable
class Policy(Protocol):
    """Anything that acts as a Stable-Baselines3 model does."""

    @property
    def predict(self) -> Callable[..., tuple[Any, Any]]:
        """`predict(observation, deterministic=True)` returns (action, state). It may take `action_masks`."""


Principal: TypeAlias = AgentModel | Kind | AgentSettings | Policy


class GreedyPolicy:
    """Asks a policy for its best action, with masks if it takes them, and normalised as in its training.

    Args:
        policy: The policy.
        spaces: Those of the observations that it will be given, and of the actions that it must give.
        remedy: What to say if the policy was trained on other spaces.
    """

    def __init__(self, policy: Policy, spaces: tuple[gym.Space[Any], gym.Space[Any]], remedy: str) -> None:
        for name, space in zip(("observation_space", "action_space"), spaces, strict=True):
            trained = getattr(policy, name, space)
            if trained.shape != space.shape or getattr(trained, "n", 0) != getattr(space, "n", 0):
                raise SipsGymError(f"the policy's {name} is {_size(trained)}, not {_size(space)}: {remedy}")
        self._policy = policy
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
        self._normaliser = getattr(policy, "get_vec_normalize_env", lambda: None)()

    def __call__(self, observation: Any, masks: NDArray[np.bool_]) -> int:
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        extra = {"action_masks": masks} if self._takes_masks else {}
        return int(self._policy.predict(observation, deterministic=True, **extra)[0])


def _size(space: gym.Space[Any]) -> str:
    return str(space) if isinstance(space, gym.spaces.Discrete) else f"of shape {space.shape}"
