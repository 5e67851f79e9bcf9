"""Level-based foraging (the package lbforaging): which food is one of the players after?"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.planning.world import WAIT, Floats, Transition, World
from sips_gym.wrappers.adapters.base import Adapter, action_id
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.listed import named_goals
from sips_gym.wrappers.adapters.several import check_watched

Square: TypeAlias = tuple[int, int]
State: TypeAlias = tuple[int, int, int]
"""The player's row and column, and a bit for each of the world's foods, set once it has been taken."""

NONE, LOAD = 0, 5
MOVES = {1: (-1, 0), 2: (1, 0), 3: (0, -1), 4: (0, 1)}


class ForagingWorld(World[State]):
    """One player, and the foods that an episode began with. A goal is to stand beside a food.

    Loading counts as waiting, since a player may load for many steps until help comes. The other players
    are left out, so that where they stand is no evidence.

    Args:
        shape: The field's rows and columns.
        foods: The square of each food. They block the way until they are taken.
        goals: The foods that are candidates, by name. By default all are.
    """

    state_cost = 1e6  # The heuristic is all but exact, so no search is worth its time.
    is_worth_listing = False
    description_length = 2

    def __init__(
        self, shape: Sequence[int], foods: Sequence[Square], goals: Mapping[str, Square] | None = None
    ) -> None:
        self.rows, self.columns = shape
        self.bits = {food: 1 << number for number, food in enumerate(foods)}
        named = {_name(food): food for food in foods} if goals is None else goals
        self.goal_names, self.foods = tuple(named), tuple(named.values())
        self._goals = [(*food, self.bits.get(food, 0)) for food in self.foods]

    @staticmethod
    def of(env: Any, goals: Mapping[str, Square] | None = None) -> ForagingWorld:
        """Return the world of a ForagingEnv that has just been reset. Foods are in reading order."""
        rows, columns = env.field.nonzero()
        return ForagingWorld(env.field.shape, list(zip(rows.tolist(), columns.tolist(), strict=True)), goals)

    def moved(self, state: State, action: int) -> State:
        """Return the state after an action, if no other player is in the way."""
        down, right = MOVES.get(action, (0, 0))
        row, column, taken = state[0] + down, state[1] + right, state[2]
        is_inside = 0 <= row < self.rows and 0 <= column < self.columns
        is_blocked = self.bits.get((row, column), 0) & ~taken
        return (row, column, taken) if is_inside and not is_blocked else state

    def foods_beside(self, state: State) -> int:
        """Return the bits of the foods next to the player, taken or not."""
        return sum(self.bits.get((state[0] + down, state[1] + right), 0) for down, right in MOVES.values())

    def transitions(self, state: State) -> list[Transition]:
        return [
            Transition(action, after) for action in MOVES if (after := self.moved(state, action)) != state
        ]

    def is_goal(self, state: State, goal: int) -> bool:
        row, column, bit = self._goals[goal]
        return abs(row - state[0]) + abs(column - state[1]) == 1 and not state[2] & bit

    def heuristic(self, state: State, goal: int) -> float:
        return self._estimate(state)[goal]

    def heuristics(self) -> Mapping[str, Callable[[State], list[float]]]:
        return {"default": self._estimate}

    def _estimate(self, state: State) -> list[float]:
        """Count steps as on an empty field. Foods never touch, so it is rare that one makes a way longer."""
        here_row, here_column, taken = state
        return [
            math.inf if taken & bit else abs(abs(row - here_row) + abs(column - here_column) - 1)
            for row, column, bit in self._goals
        ]


class ForagingAdapter(Adapter):
    """Watches one player. When it walks away from a food that it has loaded, it is after a new one."""

    world: ForagingWorld
    _env: Any
    is_exact = True

    def __init__(self, env: gym.Env[Any, Any], goals: Any, watch: int) -> None:
        check_watched(env, watch)
        self._env = env.unwrapped
        self._watch = watch
        self._goals = None if goals is None else _squares(goals, self._env.field.shape)
        self.max_goals = int(self._env.max_num_food) if goals is None else None
        self.world = ForagingWorld(self._env.field.shape, [], self._goals)
        self._taken = self._loaded = 0  # the bits of foods that are gone, and of those that it had a part in
        self._score = 0.0

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any, *, watch: Any) -> ForagingAdapter | None:
        """Return an adapter if the env is lbforaging's."""
        is_foraging = "ForagingEnv" in class_names(env.unwrapped, "lbforaging")
        return ForagingAdapter(env, goals, watch) if is_foraging else None

    def begin(self, observation: Any) -> None:
        self.world = ForagingWorld.of(self._env, self._goals)
        self.open_goals = None
        self._taken = self._loaded = 0
        self._score = self._env.players[self._watch].score

    def state(self, observation: Any) -> State:
        player, field = self._env.players[self._watch], self._env.field
        if player.position is None:
            raise SipsGymError("the env has no field yet: call its reset first")
        taken = sum([bit for food, bit in self.world.bits.items() if not field.item(food)])
        state = int(player.position[0]), int(player.position[1]), taken
        if player.score > self._score:
            self._loaded = taken & ~self._taken
        self._taken, self._score = taken, player.score
        if self._loaded:  # A food that the player has loaded stays its goal until it walks away.
            self._loaded &= self.world.foods_beside(state)
        return state[0], state[1], taken & ~self._loaded

    def events(self, before: State, action: Any, observation: Any) -> Iterable[Evidence]:
        loaded = self._loaded
        after, chosen = self.state(observation), action_id(action[self._watch])
        events: list[Evidence] = []
        if left_behind := loaded & ~self._loaded:
            before = (before[0], before[1], before[2] | left_behind)
            events.append(Change(before))
            goals = range(len(self.world.foods))
            self.open_goals = [goal for goal in goals if self.world.heuristic(after, goal) < math.inf]
        own = (after[0], after[1], before[2])
        if own == before and self._was_contested(intended := self.world.moved(before, chosen)):
            own = intended
        events.append(Step(chosen if chosen in MOVES else WAIT, own))
        return events if own == after else [*events, Change(after)]

    def describe(self, state: State) -> str:
        return f"row {state[0]}, column {state[1]}"

    def describe_goals(self, state: State) -> Floats:
        """Return where each food lies from the first other player, in lengths of the field."""
        players = self._env.players
        helper = players[1 if self._watch == 0 and len(players) > 1 else 0]
        return np.subtract(self.world.foods, helper.position) / max(self.world.rows, self.world.columns)  # type: ignore[no-any-return]

    def env_action(self, action: int, state: State) -> int:
        """Return the watched player's own action. It loads if it waits beside a food."""
        if action != WAIT:
            return action
        return LOAD if self.world.foods_beside(state) & ~state[2] else NONE

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """An env that sets a goal numbers it among the foods of the reset, in reading order."""
        foods, number = list(self.world.bits), info.get("true_goal")
        food = foods[number] if number in range(len(foods)) else None  # type: ignore[index]
        return self.world.foods.index(food) if food in self.world.foods else None

    def _was_contested(self, state: State) -> bool:
        """Players who make for one square all stay where they were: on it, or next to it."""
        others = (player for number, player in enumerate(self._env.players) if number != self._watch)
        return any(abs(p.position[0] - state[0]) + abs(p.position[1] - state[1]) <= 1 for p in others)


def _squares(goals: Any, shape: tuple[int, int]) -> dict[str, Square]:
    def square(goal: Any) -> Square:
        given = np.asarray(goal)
        if given.shape != (2,) or not all(n in range(size) for n, size in zip(given, shape, strict=True)):
            raise SipsGymError(f"a goal is the (row, column) of a food on a field of {shape}, not {goal!r}")
        return int(given[0]), int(given[1])

    return {name: square(goal) for name, goal in named_goals(goals, lambda g: _name(square(g))).items()}


def _name(food: Square) -> str:
    return f"food at {food}"
