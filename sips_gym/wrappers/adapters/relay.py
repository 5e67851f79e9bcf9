"""The base of adapters that work through another adapter."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sips_gym.inference.evidence import Evidence
from sips_gym.planning.world import Floats
from sips_gym.wrappers.adapters.base import Adapter, Event


class Relay(Adapter):
    """Passes everything on to the adapter that it follows. A subclass overrides what it changes."""

    inner: Adapter

    def follow(self, inner: Adapter) -> None:
        """Take on an adapter, or catch up with one whose attributes may have changed."""
        self.inner = inner
        self.world = inner.world
        self.is_exact = inner.is_exact
        self.sees_through_wrappers = inner.sees_through_wrappers
        self.hides_others = inner.hides_others
        self.default_observer = inner.default_observer
        self.open_goals = inner.open_goals

    @property
    def goal_names(self) -> Sequence[str]:
        return self.inner.goal_names

    @property
    def description_length(self) -> int:
        return self.inner.description_length

    def begin(self, observation: Any) -> None:
        self.inner.begin(observation)
        self.follow(self.inner)

    def state(self, observation: Any) -> Any:
        return self.inner.state(observation)

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        events = list(self.inner.events(before, action, observation))
        self.world, self.open_goals = self.inner.world, self.inner.open_goals
        return events

    def describe(self, state: Any) -> str:
        return self.inner.describe(state)

    def describe_goals(self, state: Any) -> Floats:
        return self.inner.describe_goals(state)

    def env_action(self, action: int, state: Any) -> Any:
        return self.inner.env_action(action, state)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        return self.inner.env_goal(info)

    def env_success(self, reward: Any, terminated: bool, info: Mapping[str, Any]) -> bool | None:
        return self.inner.env_success(reward, terminated, info)
