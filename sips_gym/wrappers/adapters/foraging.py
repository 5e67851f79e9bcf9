"""The adapter for lbforaging's envs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.grids.foraging import LOAD, MOVES, NONE, ForagingState, ForagingWorld, Square, food_name
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.inference.likelihoods.planner.foraging import ForagingSIPS
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, action_id
from sips_gym.wrappers.adapters.goals import named_goals
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.multi_agent import check_watched


class ForagingAdapter(Adapter):
    """Watches one player. When it walks away from a food that it has loaded, it has a new goal."""

    world: ForagingWorld
    _env: Any
    is_exact = True
    default_observer = ForagingSIPS()

    def __init__(self, env: gym.Env[Any, Any], goals: Any, watch: int) -> None:
        check_watched(env, watch)
        self._env = env.unwrapped
        self._watch = watch
        self._goals = None if goals is None else _squares(goals, self._env.field.shape)
        self.max_goals = int(self._env.max_num_food) if goals is None else None
        self.world = ForagingWorld(self._env.field.shape, [], self._goals)
        self._taken = self._loaded = 0  # bit sets: the foods that are gone, and those that it just loaded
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

    def state(self, observation: Any) -> ForagingState:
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

    def events(self, before: ForagingState, action: Any, observation: Any) -> Iterable[Evidence]:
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

    def describe(self, state: ForagingState) -> str:
        return f"row {state[0]}, column {state[1]}"

    def describe_goals(self, state: ForagingState) -> Floats:
        """Return where each food lies from the first other player, in lengths of the field."""
        players = self._env.players
        helper = players[1 if self._watch == 0 and len(players) > 1 else 0]
        return np.subtract(self.world.foods, helper.position) / max(self.world.rows, self.world.columns)  # type: ignore[no-any-return]

    def env_action(self, action: int, state: ForagingState) -> int:
        """Return the watched player's own action. It loads if it waits beside a food."""
        if action != WAIT:
            return action
        return LOAD if self.world.foods_beside(state) & ~state[2] else NONE

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """An env that sets a goal numbers it among the foods of the reset, in reading order."""
        foods, number = list(self.world.bits), info.get("true_goal")
        food = foods[number] if number in range(len(foods)) else None  # type: ignore[index]
        return self.world.foods.index(food) if food in self.world.foods else None

    def _was_contested(self, state: ForagingState) -> bool:
        """Tell whether another player may have blocked a move. Those who move to one square all stay put."""
        others = (player for number, player in enumerate(self._env.players) if number != self._watch)
        return any(abs(p.position[0] - state[0]) + abs(p.position[1] - state[1]) <= 1 for p in others)


def _squares(goals: Any, shape: tuple[int, int]) -> dict[str, Square]:
    def square(goal: Any) -> Square:
        given = np.asarray(goal)
        if given.shape != (2,) or not all(n in range(size) for n, size in zip(given, shape, strict=True)):
            raise SipsGymError(f"a goal is the (row, column) of a food on a field of {shape}, not {goal!r}")
        return int(given[0]), int(given[1])

    return {name: square(goal) for name, goal in named_goals(goals, lambda g: food_name(square(g))).items()}
