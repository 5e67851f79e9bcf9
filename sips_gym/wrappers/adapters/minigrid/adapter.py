"""The adapter for MiniGrid and BabyAI envs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, cast

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, action_id
from sips_gym.wrappers.adapters.layers import class_names, wrappers_of
from sips_gym.wrappers.adapters.minigrid.cells import BALL, EMPTY, HANDS, WALL, encode
from sips_gym.wrappers.adapters.minigrid.goals import Candidates
from sips_gym.wrappers.adapters.minigrid.missions import fulfilling
from sips_gym.wrappers.adapters.minigrid.world import (
    DONE,
    DROP,
    FORWARD,
    LEFT,
    PICKUP,
    MiniGridWorld,
    Rules,
    State,
)

# The verbs that a family of envs draws its missions from, by the first pattern that its class fits.
_FAMILIES = {
    "GoTo": ("go to",),
    "Pickup|Fetch|FindObj|OneRoom|KeyCorridor|ObstructedMaze|UnlockToUnlock": ("pick up",),
    "Open|Unlock(Local|Env)?$|KeyInBox|RedBlueDoor": ("open",),
    "Put|MoveTwoAcross": ("put",),
    "DynamicObstacles": ("reach",),
    "RoomGridLevel": ("go to", "pick up", "open"),
    "MiniGridEnv": ("pick up", "open", "reach"),
}


class MiniGridAdapter(Adapter):
    """Reads the grid itself, so it does not matter what the observations show."""

    world: MiniGridWorld

    def __init__(self, env: gym.Env[Any, Any], goals: Any) -> None:
        self._env = cast(Any, env.unwrapped)
        names = class_names(self._env, "minigrid")
        self._has_obstacles = "DynamicObstaclesEnv" in names
        self._rules = Rules(
            int(self._env.width),
            int(self._env.height),
            can_carry=not self._has_obstacles and "MemoryEnv" not in names,
            can_toggle=not self._has_obstacles,
            lava_kills=not any("lava" in getattr(w, "no_death_types", ()) for w in wrappers_of(env)),
            corners_touch="PutNearEnv" in names,
        )
        self._asks_for_cell = goals is None and "MemoryEnv" in names
        if goals is None:
            goals = next(v for name in names for family, v in _FAMILIES.items() if re.search(family, name))
        self._candidates = Candidates(goals, self._rules.width, self._rules.height)
        self.max_goals = 2 if self._asks_for_cell else self._candidates.most
        self._things: list[Any] = []
        self._doors: list[tuple[int, Any]] = []
        self._cells = b""
        self._start: State = (0, b"")
        self.world = MiniGridWorld(self._rules, () if self.max_goals else self._candidates.on(b""))

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> MiniGridAdapter | None:
        """Return an adapter if the env is a MiniGridEnv."""
        is_minigrid = "MiniGridEnv" in class_names(env.unwrapped, "minigrid")
        return MiniGridAdapter(env, goals) if is_minigrid else None

    def begin(self, observation: Any) -> None:
        self._things = []
        last_layout, self._start = self._start[1], self.state(observation)
        if self._asks_for_cell:  # Sorting the two ends of the hall hides which one is right.
            ends = sorted([self._env.success_pos, self._env.failure_pos])
            self._candidates = Candidates(ends, self._rules.width, self._rules.height)
        if not (goals := self._candidates.on(self._start[1])):
            raise SipsGymError(f"the grid of {self._env} offers no goal: pass goals=, such as cells (x, y)")
        # A new world gets a new observer, so states of layouts that are gone do not pile up.
        if goals != self.world.goals or self._start[1] != last_layout:
            self.world = MiniGridWorld(self._rules, goals)

    def state(self, observation: Any) -> State:
        env = self._env
        if env.agent_pos is None:
            raise SipsGymError("the env has no grid yet: call its reset first")
        # Few steps change the grid, and comparing its objects by identity is much faster than encoding them.
        if (
            env.grid.grid != self._things
            or encode(env.carrying) != self._cells[HANDS]
            or any(encode(door) != self._cells[cell] for cell, door in self._doors)
        ):
            self._things = things = list(env.grid.grid)
            self._doors = [
                (cell, thing) for cell, thing in enumerate(things) if thing and thing.type == "door"
            ]
            self._cells = bytes([*map(encode, things), encode(env.carrying), 6 * WALL])
        x, y = env.agent_pos
        return 4 * (self._rules.width * int(y) + int(x)) + int(env.agent_dir), self._cells

    def events(self, before: State, action: Any, observation: Any) -> list[Evidence]:
        taken, after = action_id(action), self.state(observation)
        if not self._has_obstacles:
            return [Step(taken, after)]
        # The obstacles move first, but the agent chose its action before it saw them move.
        pose, ahead = after[0], self.world.ahead[before[0]]
        if taken == FORWARD and before[1][ahead] // 6 == BALL:
            pose = before[0]
        elif taken == FORWARD and after[1][ahead] // 6 == BALL:
            pose = 4 * ahead + before[0] % 4
        return [Step(taken, (pose, before[1])), Change(after)]

    def env_action(self, action: int, state: State) -> Any:
        """Wait by "done" only where a goal holds, since some envs end the episode on it."""
        if action != WAIT:
            return action
        if self._has_obstacles:  # There are only three actions, and a blocked step ends the episode.
            return LEFT
        if any(self.world.is_goal(state, goal) for goal in range(len(self.world.goals))):
            return DONE
        return DROP if state[1][HANDS] == EMPTY else PICKUP

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Of several goals that would each fulfil the mission, return the one nearest to the start."""
        goals = fulfilling(self._env, self.world.goals)
        return min(goals, key=lambda goal: self.world.heuristic(self._start, goal), default=None)
