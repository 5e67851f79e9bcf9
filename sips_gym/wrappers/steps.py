"""Turns an env's steps into events that its model allows."""

import warnings
from collections.abc import Iterable
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymWarning
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, Event, OuterAdapter, explain
from sips_gym.wrappers.adapters.layers import (
    garbles_actions,
    repeats_actions,
    translates_actions,
    wrappers_of,
)


class StepReader:
    """Checks each step against the model, allowing for the wrappers that lie between it and the agent."""

    def __init__(self, env: gym.Env[Any, Any], adapter: Adapter) -> None:
        self._adapter = adapter
        layers = list(wrappers_of(env))
        self._autoresets = [layer for layer in layers if isinstance(layer, gym.wrappers.Autoreset)]
        self._is_garbled = any(map(garbles_actions, layers))
        is_translated = not isinstance(adapter, OuterAdapter) and any(map(translates_actions, layers))
        self._is_indirect = is_translated or any(map(repeats_actions, layers))
        self._is_trusted = adapter.is_exact and not self._is_indirect
        self._has_warned = False

    def will_reset(self) -> bool:
        """Tell whether the env's next step will start a new episode instead."""
        return bool(self._autoresets) and any(layer.autoreset for layer in self._autoresets)

    def events(self, before: Any, action: Any, observation: Any, *, has_ended: bool) -> Iterable[Event]:
        """Return what has just happened. A model need not hold once the episode `has_ended`."""
        events = self._adapter.events(before, action, observation)
        if self._is_trusted:
            return events
        checked: list[Event] = []
        for taken, after in events:
            checked += [Event(None, after)] if taken is None else self._check(before, taken, after, has_ended)
            before = after
        return checked

    def _check(self, before: Any, action: int, after: Any, has_ended: bool) -> list[Event]:
        world = self._adapter.world
        outcomes = [step for step in world.transitions(before) if step[0] == action and step[3]]
        if any(step[1] == after for step in outcomes) if outcomes else after == before:
            return [Event(action, after)]
        if self._is_indirect and (path := explain(world, before, after)) is not None:
            return path or [Event(WAIT, after)]
        if self._is_garbled:  # The action that the agent chose is evidence. What became of it is not.
            expected = max(outcomes, key=lambda step: step[3])[1] if outcomes else before
            return [Event(action, expected), Event(None, after)]
        if not self._has_warned and not has_ended:
            self._has_warned = True
            warnings.warn(
                f"the env went from {before!r:.60} to {after!r:.60} by action {action}, which "
                f"{type(world).__name__} calls impossible. The observer carries on from the new state, and "
                "takes no evidence from such steps. If they are common, pass a better model as world=",
                SipsGymWarning,
                stacklevel=5,
            )
        return [Event(None, after)]
