"""Who the principal can be: one of our agents, a trained policy or a function."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeGuard, runtime_checkable

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.agent import AgentSettings
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel
from sips_gym.errors import SipsGymError


@runtime_checkable
class Policy(Protocol):
    """Anything that acts as a Stable-Baselines3 model does."""

    @property
    def predict(self) -> Callable[..., tuple[Any, Any]]:
        """`predict(observation)` returns (action, memory).

        It is also given whichever it takes of `deterministic`, `state`, `episode_start` and `action_masks`.
        """


Simulated: TypeAlias = AgentModel | Kind | AgentSettings

Principal: TypeAlias = Simulated | Policy | Callable[..., Any]
"""An agent's settings, a policy, or a function of `(observation)` or of `(observation, goal)`."""


class Player:
    """Asks a function or a policy for actions.

    A policy gives its best action. It gets masks if it takes them, its own memory back at each step, and
    observations that are normalised as in its training.

    Args:
        policy: A policy, or a function of `(observation)` or of `(observation, goal)`.
        spaces: Those of the observations that it will be given, and of the actions that it must give.
        remedy: What to say if the policy was trained on other spaces.
    """

    def __init__(self, policy: Any, spaces: tuple[gym.Space[Any], gym.Space[Any]], remedy: str) -> None:
        for name, space in zip(("observation_space", "action_space"), spaces, strict=True):
            trained = getattr(policy, name, space)
            if trained.shape != space.shape or getattr(trained, "n", 0) != getattr(space, "n", 0):
                raise SipsGymError(f"the policy's {name} is {_size(trained)}, not {_size(space)}: {remedy}")
        self._policy = policy
        self._keywords = _keywords(policy.predict) if isinstance(policy, Policy) else None
        self._is_discrete = isinstance(spaces[1], gym.spaces.Discrete)
        self._takes_goal = takes_goal(policy)
        self._normaliser = getattr(policy, "get_vec_normalize_env", lambda: None)()
        self.reset()

    def reset(self) -> None:
        """Forget the last episode."""
        self._memory, self._is_start = None, True

    def __call__(self, observation: Any, masks: NDArray[np.bool_] | None, goal: int | None = None) -> Any:
        if self._keywords is None:
            action = self._policy(observation, goal) if self._takes_goal else self._policy(observation)
            return action[()] if isinstance(action, np.ndarray) else action  # A 0-d array becomes a number.
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        offered = {
            "deterministic": True,
            "state": self._memory,
            "episode_start": np.array([self._is_start]),
            "action_masks": masks,
        }
        taken = {name: value for name, value in offered.items() if name in self._keywords}
        action, self._memory = self._policy.predict(observation, **taken)
        self._is_start = False
        return int(np.asarray(action).item()) if self._is_discrete else action


def is_simulated(principal: Principal) -> TypeGuard[Simulated]:
    """Tell whether a principal is one of our agents, which act in a world rather than on observations."""
    if isinstance(principal, Policy) or callable(principal):
        return False
    if not isinstance(principal, Simulated):
        raise SipsGymError(
            f"a principal is an agent's settings, a policy or a function, not {principal!r:.60}"
        )
    return True


def takes_goal(principal: Principal) -> bool:
    """Tell whether a principal must be given a goal, as our agents and functions of two arguments must."""
    if isinstance(principal, Policy) or not callable(principal):
        return is_simulated(principal)
    parameters = inspect.signature(principal).parameters.values()
    positional = (each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD)
    return sum(each.default is each.empty or each.name == "goal" for each in positional) > 1


def _keywords(predict: Callable[..., Any]) -> set[str]:
    """Return the keywords that a method names or, if it takes any, those that every model's `predict` has."""
    parameters = inspect.signature(predict).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {*parameters, *(("deterministic", "state", "episode_start") if takes_any else ())}


def _size(space: gym.Space[Any]) -> str:
    return str(space) if isinstance(space, gym.spaces.Discrete) else f"of shape {space.shape}"
