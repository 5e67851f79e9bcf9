"""The adapter for MiniGrid and BabyAI envs."""

from __future__ import annotations

import io
import re
import weakref
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any, cast

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, action_id
from sips_gym.wrappers.adapters.copies import detached, own_global_randomness
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.minigrid import own_rules
from sips_gym.wrappers.adapters.minigrid.cells import BALL, EMPTY, HANDS, encode, encode_grid, encode_pose
from sips_gym.wrappers.adapters.minigrid.goals import Candidates
from sips_gym.wrappers.adapters.minigrid.missions import Mission
from sips_gym.wrappers.adapters.minigrid.rules import DONE, DROP, FORWARD, LEFT, PICKUP, Rules
from sips_gym.wrappers.adapters.minigrid.tasks import Goal
from sips_gym.wrappers.adapters.minigrid.world import MiniGridWorld, State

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
# The families whose episodes go on after a single task: their missions have parts, or need "done" to be said.
_GO_ON = "Seq|Boss|TwoDoors|DoorsOrder|TwoAcross|RedBlueDoor|Playground|GoToObjectEnv|GoToDoorEnv"
_NO_GRID = "the env has no grid yet: call its reset first"
_VETTED: weakref.WeakSet[Any] = weakref.WeakSet()  # Goals that change make a new adapter at each reset.


class MiniGridAdapter(Adapter):
    """Reads the grid itself, so it does not matter what the observations show."""

    world: MiniGridWorld

    def __init__(self, env: gym.Env[Any, Any], goals: Any) -> None:
        self._wrapped, self._env = env, cast(Any, env.unwrapped)
        self._rules = Rules.of(env)
        self._is_stock = not own_rules.is_own_class(self._env)
        self.is_exact = self._is_stock and not self._rules.has_obstacles
        names = class_names(self._env, "minigrid")
        self._asks_for_cell = goals is None and "MemoryEnv" in names
        self._stops_at_goal = goals is None and self._is_stock and not re.search(_GO_ON, " ".join(names))
        if goals is None:
            goals = next(v for name in names for family, v in _FAMILIES.items() if re.search(family, name))
        self._candidates = Candidates(goals, self._rules)
        self.max_goals = 2 if self._asks_for_cell else self._candidates.most
        self.world = MiniGridWorld(self._rules, self._candidates.unseen())
        self._things: list[Any] = []
        self._carried: Any = None
        self._changeable: list[tuple[int, Any]] = []
        self._cells = self._layout = b""
        self._latest: tuple[int, State] = 0, (0, b"", self.world.missions)  # the env's step count and state
        self._mission: Mission | None = None

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> MiniGridAdapter | None:
        """Return an adapter if the env is a MiniGridEnv. Raise if it is one with rules of its own."""
        if "MiniGridEnv" not in class_names(env.unwrapped, "minigrid"):
            return None
        adapter = MiniGridAdapter(env, goals)
        if own_rules.is_own_class(env.unwrapped) and env.unwrapped not in _VETTED:
            adapter._vet_a_rehearsal()
        return adapter

    def begin(self, observation: Any) -> None:
        if self._env.agent_pos is None:
            raise SipsGymError(_NO_GRID)
        if self._env not in _VETTED:
            self._vet(self._wrapped)
            _VETTED.add(self._env)
        if not self._is_stock or own_rules.has_own_objects(self._env):
            own_rules.check_objects(self._env)
        self._things = []
        pose, cells = self._read()
        if not (goals := self._goals_of(self._wrapped, pose, cells)):
            raise SipsGymError(f"the grid of {self._env} offers no goal: pass goals=, such as cells (x, y)")
        # A new world gets a new observer, so states of layouts that are gone do not pile up.
        if cells != self._layout or goals != self.world.goals:
            self._layout, self.world = (
                cells,
                MiniGridWorld(self._rules, goals, stops_at_goal=self._stops_at_goal),
            )
        self._latest = self._env.step_count, (pose, cells, self.world.missions)
        self._mission = Mission(self._env)

    def state(self, observation: Any) -> State:
        """Missions make progress by the states that this is asked about, so ask after every step."""
        pose, cells = self._read()
        if not self.world.missions:
            return pose, cells, ()
        count, latest = self._latest
        has_stepped = self._env.step_count != count
        state = self.world.after(latest, pose, cells) if has_stepped else (pose, cells, latest[2])
        self._latest = self._env.step_count, state
        return state

    def events(self, before: State, action: Any, observation: Any) -> list[Evidence]:
        taken, after = action_id(action), self.state(observation)
        if not self._rules.has_obstacles:
            return [Step(taken, after)]
        # The obstacles move first, but the agent chose its action before it saw them move.
        (start, cells, _), pose = before, after[0]
        ahead = self._rules.ahead[start]
        if pose // 4 not in (start // 4, *self._rules.beside(start // 4)):
            # A wrapper has taken several steps, between which the obstacles made way.
            cleared = start, bytes(EMPTY if code // 6 == BALL else code for code in cells), before[2]
            return [Change(cleared), Step(taken, self.world.after(cleared, pose, cleared[1])), Change(after)]
        if taken == FORWARD and pose == start and after[1][ahead] // 6 == BALL:  # One has stepped in its way.
            pose = 4 * ahead + pose % 4
        if cells[pose // 4] // 6 == BALL:  # It walked into one, whether or not that then made way.
            pose = start - start % 4 + pose % 4
        return [Step(taken, self.world.after(before, pose, cells)), Change(after)]

    def describe(self, state: State) -> str:
        return own_rules.in_words(state[0], state[1], self._rules.width)

    def env_action(self, action: int, state: State) -> Any:
        """Wait by "done" only where a goal holds, since some envs end the episode on it."""
        if action != WAIT:
            return action
        if self._rules.has_obstacles:  # There are only three actions, and a blocked step ends the episode.
            return LEFT
        if any(self.world.is_goal(state, goal) for goal in range(len(self.world.goals))):
            return DONE
        return DROP if state[1][HANDS] == EMPTY else PICKUP

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        return None if self._mission is None else self._mission.meant(self.world.goals)

    def env_success(self, reward: float, terminated: bool, info: Mapping[str, Any]) -> bool | None:
        """Every stock env pays for its mission alone. What a subclass pays for is not known."""
        return None if own_rules.has_own_step(self._env) else bool(terminated and reward > 0)

    def _read(self) -> tuple[int, bytes]:
        env = self._env
        if env.agent_pos is None:
            raise SipsGymError(_NO_GRID)
        # Few steps change the grid, and comparing its objects by identity is much faster than encoding them.
        if (
            env.grid.grid != self._things
            or env.carrying is not self._carried
            or (self._changeable and any(encode(thing) != self._cells[at] for at, thing in self._changeable))
        ):
            self._things, self._carried, self._cells = list(env.grid.grid), env.carrying, encode_grid(env)
            self._changeable = [
                (cell, thing)
                for cell, thing in enumerate(self._things)
                if thing is not None
                and (thing.type == "door" or (not self._is_stock and thing.type != "wall"))
            ]
        return encode_pose(env), self._cells

    def _goals_of(self, env: gym.Env[Any, Any], pose: int, cells: bytes) -> tuple[Goal, ...]:
        candidates, inner = self._candidates, cast(Any, env.unwrapped)
        if self._asks_for_cell:  # Sorting the two ends of the hall hides which one is right.
            candidates = Candidates(sorted([inner.success_pos, inner.failure_pos]), self._rules)
        return candidates.on(env, pose, cells)

    def _vet_a_rehearsal(self) -> None:
        """Refuse an env before its first episode, if a copy of it can be reset."""
        with (
            own_global_randomness(),
            redirect_stdout(io.StringIO()),
        ):  # BabyAI prints layouts that it rejects.
            try:
                rehearsal = detached(self._wrapped, np.random.default_rng(0))
                rehearsal.reset(seed=0)
            except Exception:  # It may need options, say. The first episode is vetted in any case.
                return
        self._vet(rehearsal)

    def _vet(self, env: gym.Env[Any, Any]) -> None:
        inner = env.unwrapped
        own_rules.check_objects(inner)
        if own_rules.has_own_step(inner):
            goals = self._goals_of(env, encode_pose(inner), encode_grid(inner))
            with own_global_randomness():
                copy = detached(inner, np.random.default_rng(0))
                own_rules.check_steps(copy, Rules.of(inner), [task for goal in goals for task in goal.tasks])
