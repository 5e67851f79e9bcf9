"""The base of helpers that read the posterior from their env."""

import copy
from abc import ABC, abstractmethod
from typing import Any, TypeVar

import gymnasium as gym

_Policy = TypeVar("_Policy", bound="BoundToEnv")


class BoundToEnv(ABC):
    """A policy that acts in the one env that it was given."""

    @abstractmethod
    def _bind(self, env: gym.Env[Any, Any]) -> None:
        """Take up an env, or raise if it does not suit."""


def rebound(policy: _Policy, env: gym.Env[Any, Any]) -> _Policy:
    """Return a copy of a policy that acts in another env."""
    policy = copy.copy(policy)
    policy._bind(env)
    return policy
