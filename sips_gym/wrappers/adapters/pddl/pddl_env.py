"""The adapter for our own PDDL envs."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.rendering.picture import Picture
from sips_gym.inference.evidence import Step
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import action_id
from sips_gym.wrappers.adapters.layers import ActionWrappers
from sips_gym.wrappers.adapters.pddl.task import TaskAdapter


class PDDLAdapter(TaskAdapter):
    """Watches whoever steps the env."""

    _env: PDDLEnv

    def __init__(self, env: PDDLEnv, goals: Any, wrappers: ActionWrappers) -> None:
        super().__init__(env, goals)
        self._reads_choice = wrappers.may_replace_choice

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> PDDLAdapter | None:
        """Return an adapter if the env is a PDDLEnv."""
        inner = env.unwrapped
        return PDDLAdapter(inner, goals, ActionWrappers.of(env)) if isinstance(inner, PDDLEnv) else None

    def events(self, before: bytes, action: Any, observation: Any) -> list[Step]:
        taken = action_id(action) if self._reads_choice else self._env.last_action
        return [Step(taken, self.state(observation))]

    def env_action(self, action: int, state: bytes) -> int:
        """Wait by an action that does not apply, where there is one, since that is in the action space."""
        if action != WAIT:
            return action
        masks = self._env.action_masks()
        return WAIT if masks.all() else int(np.argmin(masks))

    def _task_picture(self) -> Picture:
        return self._env.picture()
