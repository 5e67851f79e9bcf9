"""The adapter for MiniGrid and BabyAI envs."""

from __future__ import annotations

import io
import weakref
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any, cast

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.grids.minigrid.codes import BALL, EMPTY, HANDS, category_of
from sips_gym.grids.minigrid.goals import MiniGridGoal
from sips_gym.grids.minigrid.poses import cell_of, direction_of, pose_of
from sips_gym.grids.minigrid.rules import DONE, DROP, FORWARD, LEFT, PICKUP
from sips_gym.grids.minigrid.world import MiniGridState, MiniGridWorld
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, action_id
from sips_gym.wrappers.adapters.copying.copies import detached
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.minigrid import custom_envs
from sips_gym.wrappers.adapters.minigrid.candidates import Candidates
from sips_gym.wrappers.adapters.minigrid.encoding import encode, encode_grid, encode_pose
from sips_gym.wrappers.adapters.minigrid.families import family_of, rules_of
from sips_gym.wrappers.adapters.minigrid.missions import Mission
from sips_gym.wrappers.adapters.random_states import own_randomness

_NO_GRID = "the env has no grid yet: call its reset first"
# The envs whose rules have been checked. Goals that change make a new adapter at each reset.
_CHECKED: weakref.WeakSet[Any] = weakref.WeakSet()


class MiniGridAdapter(Adapter):
    """Reads the grid itself, so it does not matter what the observations show.

    Attributes:
        mission: The env's own mission, once an episode has begun.
    """

    world: MiniGridWorld

    def __init__(self, env: gym.Env[Any, Any], goals: Any) -> None:
        self._wrapped, self._env = env, cast(Any, env.unwrapped)
        self._family, self._rules = family_of(self._env), rules_of(env)
        self._is_stock = not custom_envs.is_custom_class(self._env)
        self.is_exact = self._is_stock and not self._rules.has_obstacles
        self._goal_cells = self._family.goal_cells if goals is None else ()
        self._stops_at_goal = goals is None and self._is_stock and self._family.stops_at_goal
        self._candidates = Candidates(self._family.verbs if goals is None else goals, self._rules)
        self.max_goals = len(self._goal_cells) or self._candidates.max_goals
        self.world = MiniGridWorld(self._rules, self._candidates.before_reset())
        self._things: list[Any] = []
        self._carried: Any = None
        self._changeable: list[tuple[int, Any]] = []
        self._cells = self._layout = b""
        # The step count, and the state at that step.
        self._latest: tuple[int, MiniGridState] = (0, (0, b"", self.world.initial_agendas))
        self.mission: Mission | None = None

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> MiniGridAdapter | None:
        """Return an adapter if the env is a MiniGridEnv. Raise if it departs from the stock rules."""
        if "MiniGridEnv" not in class_names(env.unwrapped, "minigrid"):
            return None
        adapter = MiniGridAdapter(env, goals)
        if custom_envs.is_custom_class(env.unwrapped) and env.unwrapped not in _CHECKED:
            adapter._check_a_copy()
        return adapter

    def begin(self, observation: Any) -> None:
        if self._env.agent_pos is None:
            raise SipsGymError(_NO_GRID)
        if self._env not in _CHECKED:
            self._check_rules(self._wrapped)
            _CHECKED.add(self._env)
        if not self._is_stock or custom_envs.has_custom_objects(self._env):
            custom_envs.check_objects(self._env)
        self._things = []
        pose, cells = self._read()
        if not (goals := self._goals_of(self._wrapped, pose, cells)):
            raise SipsGymError(f"the grid of {self._env} offers no goal: pass goals=, such as cells (x, y)")
        # A new world gets a new observer, so states of layouts that are gone do not pile up.
        if cells != self._layout or goals != self.world.goals:
            self._layout = cells
            self.world = MiniGridWorld(self._rules, goals, stops_at_goal=self._stops_at_goal)
        self._latest = self._env.step_count, (pose, cells, self.world.initial_agendas)
        self.mission = Mission(self._env, self._family.read_mission)

    def state(self, observation: Any) -> MiniGridState:
        """Call this after every step, since it also tracks the progress of compound goals."""
        pose, cells = self._read()
        if not self.world.initial_agendas:
            return pose, cells, ()
        count, latest = self._latest
        has_stepped = self._env.step_count != count
        state = self.world.successor(latest, pose, cells) if has_stepped else (pose, cells, latest[2])
        self._latest = self._env.step_count, state
        return state

    def events(self, before: MiniGridState, action: Any, observation: Any) -> list[Evidence]:
        taken, after = action_id(action), self.state(observation)
        if not self._rules.has_obstacles:
            return [Step(taken, after)]
        # The obstacles move first, but the agent chose its action before it saw them move.
        (start, cells, _), pose = before, after[0]
        ahead = self._rules.ahead[start]
        if cell_of(pose) not in (cell_of(start), *self._rules.neighbours[cell_of(start)]):
            # A wrapper has taken several steps, between which the obstacles made way.
            cleared = start, bytes(EMPTY if category_of(code) == BALL else code for code in cells), before[2]
            step = Step(taken, self.world.successor(cleared, pose, cleared[1]))
            return [Change(cleared), step, Change(after)]
        if taken == FORWARD and pose == start and category_of(after[1][ahead]) == BALL:  # One cut in front.
            pose = pose_of(ahead, direction_of(pose))
        if category_of(cells[cell_of(pose)]) == BALL:  # It walked into one, whether or not that then moved.
            pose = pose_of(cell_of(start), direction_of(pose))
        return [Step(taken, self.world.successor(before, pose, cells)), Change(after)]

    def describe(self, state: MiniGridState) -> str:
        return custom_envs.describe_state(state[0], state[1], self._rules.width)

    def env_action(self, action: int, state: MiniGridState) -> Any:
        """Wait by "done" only where a goal holds, since some envs end the episode on it."""
        if action != WAIT:
            return action
        if self._rules.has_obstacles:  # There are only three actions, and a blocked step ends the episode.
            return LEFT
        if any(self.world.is_goal(state, goal) for goal in range(len(self.world.goals))):
            return DONE
        return DROP if state[1][HANDS] == EMPTY else PICKUP

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        return None if self.mission is None else self.mission.equivalent_goal(self.world.goals)

    def env_success(self, reward: float, terminated: bool, info: Mapping[str, Any]) -> bool | None:
        """Every stock env pays for its mission alone. What a subclass pays for is not known."""
        return None if custom_envs.has_custom_step(self._env) else bool(terminated and reward > 0)

    def _read(self) -> tuple[int, bytes]:
        """Return the env's pose and cells."""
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

    def _goals_of(self, env: gym.Env[Any, Any], pose: int, cells: bytes) -> tuple[MiniGridGoal, ...]:
        candidates = self._candidates
        if self._goal_cells:  # Sorting hides which of them is the mission's.
            positions = sorted(getattr(env.unwrapped, name) for name in self._goal_cells)
            candidates = Candidates(positions, self._rules)
        return candidates.after_reset(env, pose, cells)

    def _check_a_copy(self) -> None:
        """Refuse an env before its first episode, if a copy of it can be reset."""
        # BabyAI prints the layouts that it rejects.
        with own_randomness(self._wrapped), redirect_stdout(io.StringIO()):
            try:
                copy = detached(self._wrapped, np.random.default_rng(0))
                copy.reset(seed=0)
            except Exception:  # It may need options, say. The first episode is checked in any case.
                return
        self._check_rules(copy)

    def _check_rules(self, env: gym.Env[Any, Any]) -> None:
        inner = env.unwrapped
        custom_envs.check_objects(inner)
        if custom_envs.has_custom_step(inner):
            goals = self._goals_of(env, encode_pose(inner), encode_grid(inner))
            subgoals = [subgoal for goal in goals for subgoal in goal.subgoals]
            with own_randomness(self._wrapped):
                copy = detached(inner, np.random.default_rng(0))
                custom_envs.check_steps(copy, rules_of(inner), subgoals)
