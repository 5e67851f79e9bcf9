"""A single-player model of level-based foraging."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from sips_gym.planning.world import Transition, World

Square: TypeAlias = tuple[int, int]
ForagingState: TypeAlias = tuple[int, int, int]
"""The player's row and column, and a bit for each of the world's foods, set once it has been taken."""

NONE, LOAD = 0, 5
MOVES = {1: (-1, 0), 2: (1, 0), 3: (0, -1), 4: (0, 1)}


class ForagingWorld(World[ForagingState]):
    """One player, and the foods that an episode began with. A goal is to stand beside a food.

    Loading counts as waiting, since a player may load for many steps until help comes. The other players
    are left out, so that where they stand is no evidence.

    Args:
        shape: The field's rows and columns.
        foods: The square of each food. They block the way until they are taken.
        goals: The foods that are candidates, by name. By default all are.
    """

    state_cost = 1e6  # The heuristic is nearly exact, so no search is worth its time.
    is_worth_listing = False
    description_length = 2

    def __init__(
        self, shape: Sequence[int], foods: Sequence[Square], goals: Mapping[str, Square] | None = None
    ) -> None:
        self.rows, self.columns = shape
        self.bits = {food: 1 << number for number, food in enumerate(foods)}
        named = {food_name(food): food for food in foods} if goals is None else goals
        self.goal_names, self.foods = tuple(named), tuple(named.values())
        self._goals = [(*food, self.bits.get(food, 0)) for food in self.foods]

    @staticmethod
    def of(env: Any, goals: Mapping[str, Square] | None = None) -> ForagingWorld:
        """Return the world of a ForagingEnv that has just been reset. Foods are in reading order."""
        rows, columns = env.field.nonzero()
        return ForagingWorld(env.field.shape, list(zip(rows.tolist(), columns.tolist(), strict=True)), goals)

    def moved(self, state: ForagingState, action: int) -> ForagingState:
        """Return the state after an action, if no other player is in the way."""
        down, right = MOVES.get(action, (0, 0))
        row, column, taken = state[0] + down, state[1] + right, state[2]
        is_inside = 0 <= row < self.rows and 0 <= column < self.columns
        is_blocked = self.bits.get((row, column), 0) & ~taken
        return (row, column, taken) if is_inside and not is_blocked else state

    def foods_beside(self, state: ForagingState) -> int:
        """Return the bits of the foods next to the player, taken or not."""
        return sum(self.bits.get((state[0] + down, state[1] + right), 0) for down, right in MOVES.values())

    def offsets(self, state: ForagingState) -> list[Square | None]:
        """Return the rows and columns from the player to each goal, or None if its food has been taken."""
        here_row, here_column, taken = state
        return [
            None if taken & bit else (row - here_row, column - here_column)
            for row, column, bit in self._goals
        ]

    def transitions(self, state: ForagingState) -> list[Transition]:
        return [
            Transition(action, after) for action in MOVES if (after := self.moved(state, action)) != state
        ]

    def is_goal(self, state: ForagingState, goal: int) -> bool:
        row, column, bit = self._goals[goal]
        return abs(row - state[0]) + abs(column - state[1]) == 1 and not state[2] & bit

    def heuristic(self, state: ForagingState, goal: int) -> float:
        return self._estimate(state)[goal]

    def heuristics(self) -> Mapping[str, Callable[[ForagingState], list[float]]]:
        return {"default": self._estimate}

    def _estimate(self, state: ForagingState) -> list[float]:
        """Return Manhattan distances. Foods are never adjacent, so one seldom lengthens a path."""
        return [math.inf if to is None else abs(abs(to[0]) + abs(to[1]) - 1) for to in self.offsets(state)]


def food_name(food: Square) -> str:
    """Return what to call the food on a square."""
    return f"food at {food}"
