"""Finds the candidate goal that is an env's own mission, for scoring and acting. No observer sees it."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from sips_gym.grids.minigrid.codes import MASK
from sips_gym.grids.minigrid.goals import REACH_SQUARE, STAND_AT, MiniGridGoal, Subgoal
from sips_gym.grids.minigrid.poses import cell_at, cell_of
from sips_gym.wrappers.adapters.minigrid.custom_envs import has_custom_step
from sips_gym.wrappers.adapters.minigrid.encoding import encode, things_in, with_contents


class GroundSubgoal(NamedTuple):
    """A subgoal in terms of particular objects, or cells. Two objects may share an appearance."""

    verb: int
    targets: frozenset[Any]
    next_to: frozenset[Any] = frozenset()


GroundStages: TypeAlias = list[list[GroundSubgoal]]


class Mission:
    """Compares candidate goals with what an env asks for now. Make one at the start of each episode.

    Args:
        env: The env, without its wrappers.
        read: A function of this object that returns what the env asks for. Each family has its own.
    """

    def __init__(self, env: Any, read: Callable[[Mission], GroundStages]) -> None:
        self.env, self._read, self._things = env, read, things_in(env)

    @cached_property
    def objects(self) -> list[Any]:
        """All the objects of the episode."""
        return with_contents(self._things)

    def object_at(self, position: Sequence[int]) -> frozenset[Any]:
        """Return the object that began the episode at (x, y), as a set."""
        return frozenset({self._things[cell_at(position, self.env.width)]})

    def ground(self, subgoal: Subgoal) -> GroundSubgoal:
        """Replace a subgoal's appearances by the objects that have them."""
        if subgoal.verb == STAND_AT:
            return GroundSubgoal(STAND_AT, frozenset(map(cell_of, subgoal.poses)))
        if subgoal.verb == REACH_SQUARE:
            squares = (cell for cell, thing in enumerate(self._things) if thing and thing.type == "goal")
            return GroundSubgoal(STAND_AT, frozenset(squares))
        targets, next_to = (matching(self.objects, mask) for mask in (subgoal.target, subgoal.next_to))
        return GroundSubgoal(subgoal.verb, targets, next_to)

    def equivalent_goal(self, goals: Sequence[MiniGridGoal]) -> int | None:
        """Return the first goal that is achieved if and only if the mission is, or None."""
        return next(iter(self._compare(goals, operator.eq)), None)

    def sufficient_goals(self, goals: Sequence[MiniGridGoal]) -> list[int]:
        """Return the goals that imply the mission, such as each ball for "pick up a ball"."""
        return self._compare(goals, operator.le)

    def _compare(self, goals: Sequence[MiniGridGoal], relation: Callable[[Any, Any], bool]) -> list[int]:
        """Return the goals that have the mission's stages, with objects in a set relation to its objects."""

        def subgoal_fits(subgoal: Subgoal, asked: GroundSubgoal) -> bool:
            verb, targets, next_to = self.ground(subgoal)
            is_possible = bool(targets) and bool(next_to) == bool(asked.next_to)
            is_related = relation(targets, asked.targets) and relation(next_to, asked.next_to)
            return verb == asked.verb and is_possible and is_related

        def stage_fits(stage: Sequence[Subgoal], asked: list[GroundSubgoal]) -> bool:
            orders = itertools.permutations(stage) if len(stage) == len(asked) else ()
            return any(all(map(subgoal_fits, order, asked)) for order in orders)

        stages = [] if has_custom_step(self.env) else self._read(self)
        return [
            index
            for index, goal in enumerate(goals)
            if not goal.predicate
            and len(goal.alternatives[0]) == len(stages)
            and all(map(stage_fits, goal.alternatives[0], stages))
        ]


def matching(things: Iterable[Any], appearances: int) -> frozenset[Any]:
    """Return the objects whose appearance is in a set."""
    return frozenset(thing for thing in things if MASK[encode(thing)] & appearances)
