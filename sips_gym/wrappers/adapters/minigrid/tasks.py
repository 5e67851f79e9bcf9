"""What an agent in MiniGrid can be after: single tasks, and goals that are made of them."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

GO_TO, PICK_UP, OPEN_DOOR, PUT_NEXT, REACH_SQUARE, STAND_AT, PUT_AT = range(7)


class Task(NamedTuple):
    """One thing to do. Any object with one of the looks will do.

    Attributes:
        verb: What to do.
        subject: The looks of what to do it to.
        landmark: For PUT_NEXT, the looks of what to put it next to.
        poses: For STAND_AT, where to stand. For PUT_AT, where to stand while dropping the subject.
        anew: Whether it must be done even if its result holds already, as BabyAI asks of a mission's parts.
    """

    verb: int
    subject: int = 0
    landmark: int = 0
    poses: tuple[int, ...] = ()
    anew: bool = False


Stages: TypeAlias = tuple[tuple[Task, ...], ...]
"""Tasks to do, stage after stage. Those of one stage may be done in any order."""


class Goal(NamedTuple):
    """A candidate goal: one task, a mission of several, or a user's predicate.

    Attributes:
        name: Its name.
        routes: The ways to reach it. Only a predicate can have more or fewer than one.
        test: For a predicate, whether it holds, given the pose and the cells.
    """

    name: str
    routes: tuple[Stages, ...]
    test: Callable[[int, bytes], bool] | None = None

    @property
    def tasks(self) -> list[Task]:
        """All the tasks on all its routes."""
        return [task for route in self.routes for stage in route for task in stage]

    @property
    def is_mission(self) -> bool:
        """Whether it has several parts, so that a state must say which of them are left."""
        return self.test is None and self.routes[0][0][0].anew
