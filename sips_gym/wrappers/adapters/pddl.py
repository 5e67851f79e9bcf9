"""The adapter for our own PDDL envs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.pddl.grounding.grounder import ground
from sips_gym.pddl.reader import read_goals
from sips_gym.planning.loading import Goals
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, Event


class PDDLAdapter(Adapter):
    """Shares the env's own world, unless other candidate goals are asked for."""

    world: PDDLWorld
    is_exact = True

    def __init__(self, env: PDDLEnv, goals: Goals) -> None:
        self._env = env
        self._has_own_goals = goals is not None
        self.world = (
            PDDLWorld(ground(env.problem, read_goals(goals, env.problem))) if goals is not None else env.world
        )

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> PDDLAdapter | None:
        """Return an adapter if the env is a PDDLEnv."""
        return PDDLAdapter(env.unwrapped, goals) if isinstance(env.unwrapped, PDDLEnv) else None

    @property
    def goal_names(self) -> Sequence[str]:
        return self.world.goal_names if self._has_own_goals else self._env.goal_names

    def state(self, observation: Any) -> bytes:
        state = self._env.state
        # Goals add derived facts, so two groundings of a problem pack their states differently.
        return self.world.encode(self._env.world.decode(state)) if self._has_own_goals else state

    def events(self, before: bytes, action: Any, observation: Any) -> list[Event]:
        return [Event(self._env.last_action, self.state(observation))]

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """The env numbers its goal among its own candidates, which are not ours if others were given."""
        return None if self._has_own_goals else super().env_goal(info)

    def env_action(self, action: int, state: bytes) -> int:
        """Wait by an action that does not apply, where there is one, since that is in the action space."""
        if action != WAIT:
            return action
        masks = self._env.action_masks()
        return WAIT if masks.all() else int(np.argmin(masks))
