"""Kinds of one class that work from the same estimates, so that one call to a kernel serves them all."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, ClassVar

import numpy as np

from sips_gym.agents.kind import Situation
from sips_gym.planning.arrays import Floats, record


class Batch(ABC):
    """Some kinds, each with its row in a table of action probabilities.

    Attributes:
        shared: The fields that must be equal within a batch, since they decide the estimates.
        own: The fields that may differ. They are numbers, and None stands for infinity.
        first: One of the kinds, from which to read the shared fields.
        records: Each kind's `row` and own fields, for the kernel.
        has_focus: Whether any kind has a `focus`.
    """

    shared: ClassVar[tuple[str, ...]] = ()
    own: ClassVar[tuple[str, ...]]

    def __init__(self, by_row: Mapping[int, Any]) -> None:
        self.first = next(iter(by_row.values()))
        self.has_focus = any(getattr(kind, "focus", 0) for kind in by_row.values())
        rows = [(row, *(_number(getattr(kind, name)) for name in self.own)) for row, kind in by_row.items()]
        self.records = np.array(rows, record(row=int, **dict.fromkeys(self.own, float)))

    @classmethod
    def key(cls, kind: Any) -> Hashable:
        """Return what is equal for the kinds that can be in one batch."""
        return tuple(getattr(kind, name) for name in cls.shared)

    @abstractmethod
    def fill(self, situation: Situation, known: bytes | None, table: Floats) -> None:
        """Fill the kinds' rows of a table of shape (kinds, actions, goals), given the agent's map."""

    def alone(self, situation: Situation, known: bytes | None = None) -> Floats:
        """Return the action probabilities of a batch that has only row 0."""
        table = np.empty((1, len(situation.actions), len(situation.at_goal)))
        self.fill(situation, known, table)
        return table[0]  # type: ignore[no-any-return]


def _number(value: float | None) -> float:
    return np.inf if value is None else value
