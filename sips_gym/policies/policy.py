"""The interface that every form of a user's agent is converted to."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

Masks: TypeAlias = NDArray[np.bool_] | None
"""Which discrete actions are allowed now, or None if the env does not say."""

Spaces: TypeAlias = tuple[gym.Space[Any], gym.Space[Any]]
"""The spaces of the observations that a policy is given, and of the actions that it must give."""


class PolicyContext(NamedTuple):
    """What a policy may use at a step, beside its observation and its memory.

    Attributes:
        action_space: The space that its action must be in.
        masks: The env's action masks.
        goal: The index of its goal among `goal_names`. It may be None unless the policy `needs_goal`.
        goal_names: The episode's candidate goals.
        rng: The generator for any noise that is added to its choice.
    """

    action_space: gym.Space[Any]
    masks: Masks
    goal: int | None
    goal_names: Sequence[str]
    rng: np.random.Generator


class Policy(ABC):
    """Maps observations to actions. Its caller holds its memory, so one policy can serve many episodes.

    Attributes:
        is_told: Whether it uses the context's goal. If not, it can only learn its goal from its observations.
        needs_goal: Whether it cannot act without one. A function whose goal has a default can.
        takes_masks: Whether it uses the context's masks.
    """

    is_told = False
    needs_goal = False
    takes_masks = False

    @abstractmethod
    def act(self, observation: Any, context: PolicyContext, memory: Any) -> tuple[Any, Any]:
        """Return an action, and the memory to pass at the next step. At an episode's start that is None."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return what identifies it in a trajectory file. A function or class stands for its name."""

    def with_candidates(self, candidates: Sequence[Any]) -> "Policy":
        """Return the policy in which a function is told one of these goals, in place of its index."""
        return self

    def check_spaces(self, spaces: Spaces, remedy: str) -> None:  # noqa: B027
        """Raise if it is known not to fit these spaces. `remedy` ends the error message."""


class PolicySettings(ABC):
    """A user's agent together with options, as in `TrainedPolicy`."""

    @abstractmethod
    def make_policy(self) -> Policy:
        """Return the policy of a single agent that is given an env's own observations."""
