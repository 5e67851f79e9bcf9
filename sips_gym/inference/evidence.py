"""What an observer can be told. Adapters and plan files make these, and filters take them in."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from sips_gym.planning.world import Features


class Step(NamedTuple):
    """One step of the watched agent, seen exactly: its action, and the state after it."""

    action: int
    state: Any


@dataclass(frozen=True)
class Reading:
    """One step of the watched agent, seen in part or through noise.

    Attributes:
        action: The action, or None if it was not seen.
        state: The state after it, noisy `Features` of that state, or None if it was not seen.
    """

    action: int | None
    state: Any


@dataclass(frozen=True)
class Gap:
    """One step of the watched agent, of which nothing was seen."""

    action = None
    state = None


@dataclass(frozen=True)
class Change:
    """A change of state that the watched agent did not cause. It says nothing about the goal."""

    state: Any


Sighting: TypeAlias = Step | Reading | Gap
"""What was seen of the watched agent. Each has an `action` and a `state`, which are None where unknown."""

Evidence: TypeAlias = Sighting | Change


def sighting(action: int | None, state: Any) -> Sighting:
    """Classify what was seen of a step.

    >>> sighting(2, "hall"), sighting(2, None), sighting(None, None)
    (Step(action=2, state='hall'), Reading(action=2, state=None), Gap())
    """
    if action is None and state is None:
        return Gap()
    if action is None or state is None or isinstance(state, Features):
        return Reading(action, state)
    return Step(action, state)


def known_state(evidence: Evidence) -> Any:
    """Return the state that the evidence shows, or None if it shows none, or only noisy features."""
    return None if isinstance(evidence.state, Features) else evidence.state
