"""Turns an env's steps into evidence that its model allows."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymWarning
from sips_gym.inference.evidence import Change, Evidence, Gap, Reading, Step, known_state
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, Event, explain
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
        is_translated = not adapter.sees_through_wrappers and any(map(translates_actions, layers))
        self._is_indirect = is_translated or any(map(repeats_actions, layers))
        self._is_trusted = adapter.is_exact and (adapter.sees_through_wrappers or not self._is_indirect)
        self._has_warned = False

    def will_reset(self) -> bool:
        """Tell whether the env's next step will start a new episode instead."""
        return bool(self._autoresets) and any(layer.autoreset for layer in self._autoresets)

    def evidence(self, before: Any, action: Any, observation: Any, *, has_ended: bool) -> list[Evidence]:
        """Return what has just happened. A model need not hold once the episode `has_ended`."""
        found: list[Evidence] = []
        for event in self._adapter.events(before, action, observation):
            evidence = self._as_evidence(event)
            if isinstance(evidence, Step) and before is not None and not self._is_trusted:
                found += self._check(before, evidence.action, evidence.state, has_ended)
            else:
                found.append(evidence)
            before = known_state(evidence)
        return found

    def _as_evidence(self, event: Evidence | Event) -> Evidence:
        """Keep the part of the state that matters, and put an `Event` in the observers' terms."""
        if isinstance(event, Reading | Gap):
            return event
        action, state = (None, event.state) if isinstance(event, Change) else event
        state = self._adapter.world.relevant_part(state)
        return Change(state) if action is None else Step(action, state)

    def _check(self, before: Any, action: int, after: Any, has_ended: bool) -> Sequence[Evidence]:
        world = self._adapter.world
        outcomes = [step for step in world.transitions(before) if step[0] == action and step[3]]
        if any(step[1] == after for step in outcomes) if outcomes else after == before:
            return [Step(action, after)]
        if self._is_indirect and (path := explain(world, before, after)) is not None:
            return path or [Step(WAIT, after)]
        if self._is_garbled:  # The action that the agent chose is evidence. What became of it is not.
            expected = max(outcomes, key=lambda step: step[3])[1] if outcomes else before
            return [Step(action, expected), Change(after)]
        if not self._has_warned and not has_ended:
            self._has_warned = True
            warnings.warn(
                f"the env went from {before!r:.60} to {after!r:.60} by action {action}, which "
                f"{type(world).__name__} calls impossible. The observer carries on from the new state, and "
                "takes no evidence from such steps. If they are common, pass a better model as world=",
                SipsGymWarning,
                stacklevel=5,
            )
        return [Change(after)]
