"""The adapter for our own PDDL envs."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.inference.evidence import Step
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.ground import GroundAdapter


class PDDLAdapter(GroundAdapter):
    """Watches whoever steps the env."""

    _env: PDDLEnv

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> PDDLAdapter | None:
        """Return an adapter if the env is a PDDLEnv."""
        return PDDLAdapter(env.unwrapped, goals) if isinstance(env.unwrapped, PDDLEnv) else None

    def events(self, before: bytes, action: Any, observation: Any) -> list[Step]:
        return [Step(self._env.last_action, self.state(observation))]

    def env_action(self, action: int, state: bytes) -> int:
        """Wait by an action that does not apply, where there is one, since that is in the action space."""
        if action != WAIT:
            return action
        masks = self._env.action_masks()
        return WAIT if masks.all() else int(np.argmin(masks))
