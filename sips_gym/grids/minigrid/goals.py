"""MiniGrid's goals, and the subgoals that they are made of."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

# The heuristic relies on this order: the verbs up to PUT_NEXT are about objects, and the rest about places.
GO_TO, PICK_UP, OPEN_DOOR, PUT_NEXT, REACH_SQUARE, STAND_AT, PUT_AT = VERBS = range(7)


class Subgoal(NamedTuple):
    """One thing to do, such as picking up a red key.

    Attributes:
        verb: What to do.
        target: The set of appearances to do it to. Any object with one of them will do.
        next_to: For PUT_NEXT, the set of appearances to put the target next to.
        poses: For STAND_AT, where to stand. For PUT_AT, where to stand while dropping the target.
        must_redo: Whether it must be done even if its result holds already, as BabyAI asks of the parts of a
            compound mission.
    """

    verb: int
    target: int = 0
    next_to: int = 0
    poses: tuple[int, ...] = ()
    must_redo: bool = False


Stages: TypeAlias = tuple[tuple[Subgoal, ...], ...]
"""Subgoals to achieve, stage after stage. Those of one stage may be achieved in any order."""

Predicate: TypeAlias = Callable[[int, bytes], bool]
"""Tells whether a goal holds, given the pose and the cells."""


class MiniGridGoal(NamedTuple):
    """A candidate goal: a single subgoal, a compound of several, or a user's predicate.

    Attributes:
        name: Its name.
        alternatives: The ways to achieve it. Only a predicate can have more or fewer than one.
        predicate: The goal test, if the goal is a predicate. The alternatives then serve only the heuristic.
    """

    name: str
    alternatives: tuple[Stages, ...]
    predicate: Predicate | None = None

    @property
    def subgoals(self) -> list[Subgoal]:
        """The subgoals of all its alternatives."""
        return [subgoal for stages in self.alternatives for stage in stages for subgoal in stage]

    @property
    def is_compound(self) -> bool:
        """Whether it has several subgoals, so that a state must record which of them remain."""
        return self.predicate is None and self.alternatives[0][0][0].must_redo
