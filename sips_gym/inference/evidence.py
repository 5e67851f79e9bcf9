"""What an observer can be told. Adapters and plan files make these, and filters take them in."""

from dataclasses import dataclass
from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias

from sips_gym.planning.world import Features

SeenAction: TypeAlias = int | EllipsisType | None
"""An action; None for one step whose action was not seen; or `...` for any number of such steps."""

GAP_GOES_ON = 0.85
"""The probability that a gap of unknown length holds one more step. Its mean length is 5.7."""


class Step(NamedTuple):
    """One step of the watched agent, seen exactly: its action, and the state after it."""

    action: int
    state: Any


@dataclass(frozen=True)
class Reading:
    """What the watched agent did, seen in part or through noise.

    Attributes:
        action: The action, None if it was not seen, or `...` for any number of unseen steps.
        state: The state after it, noisy `Features` of that state, or None if it was not seen.
    """

    action: SeenAction
    state: Any


@dataclass(frozen=True)
class Gap:
    """Steps of which nothing was seen: one for `Gap()`, and any number, even none, for `Gap(...)`."""

    action: EllipsisType | None = None
    state = None


@dataclass(frozen=True)
class Change:
    """A change of state that the watched agent did not cause. It says nothing about the goal."""

    state: Any


Sighting: TypeAlias = Step | Reading | Gap
"""What was seen of the watched agent. Each has an `action` and a `state`, which are None where unknown."""

Evidence: TypeAlias = Sighting | Change


def sighting(action: SeenAction, state: Any) -> Sighting:
    """Classify what was seen of a step.

    >>> sighting(2, "hall"), sighting(2, None), sighting(..., None)
    (Step(action=2, state='hall'), Reading(action=2, state=None), Gap(action=Ellipsis))
    """
    if action is None or action is ...:
        return Gap(action) if state is None else Reading(action, state)
    if state is None or isinstance(state, Features):
        return Reading(action, state)
    return Step(action, state)


def known_state(evidence: Evidence) -> Any:
    """Return the state that the evidence shows, or None if it shows none, or only noisy features."""
    return None if isinstance(evidence.state, Features) else evidence.state
