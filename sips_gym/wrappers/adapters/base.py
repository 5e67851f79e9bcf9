"""What the wrapper needs to know about an env in order to watch it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sips_gym.planning.world import World


class Event(NamedTuple):
    """A step of the watched agent or, if `action` is None, a change that it did not cause."""

    action: int | None
    state: Any


class Adapter(ABC):
    """Reads one env's states. It never steps the env, and never looks at the goal that the env has set.

    Attributes:
        world: The model of the current episode.
        max_goals: The length to pad posteriors to, if the candidate goals change from episode to episode.
        is_exact: Whether the model is known to be right, so that steps need not be checked against it.
    """

    world: World[Any]
    max_goals: int | None = None
    is_exact: bool = False

    @property
    def goal_names(self) -> Sequence[str]:
        """The names of the current candidate goals."""
        return self.world.goal_names

    def begin(self, observation: Any) -> None:  # noqa: B027
        """Note that an episode has begun. Replace `world` here if it differs from the last one's."""

    @abstractmethod
    def state(self, observation: Any) -> Any:
        """Return the world's state now."""

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Event]:
        """Return what happened in the env step that has just been taken from the state `before`."""
        return [Event(int(action), self.state(observation))]

    def env_action(self, action: int, state: Any) -> Any:
        """Return what to pass to the env's `step` for one of the world's actions, or for WAIT."""
        return action
