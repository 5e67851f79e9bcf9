"""Actions as files hold them, and as people read them."""

from __future__ import annotations

from collections.abc import Sequence
from enum import EnumType
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.pddlgym_env import PDDLGymEnv
from sips_gym.errors import SipsGymError, suggest
from sips_gym.pddl.plans import WAIT_LABEL
from sips_gym.pddl.syntax import spell
from sips_gym.planning.world import WAIT
from sips_gym.trajectories.plain import plain

AnyPDDLEnv = PDDLEnv | PDDLGymEnv
_WAIT_NAME = spell(WAIT_LABEL)

# Toy-text envs name their actions only in their documentation.
_TOY_TEXT = {
    "gymnasium.envs.toy_text.cliffwalking": ("up", "right", "down", "left"),
    "gymnasium.envs.toy_text.frozen_lake": ("left", "down", "right", "up"),
    "gymnasium.envs.toy_text.taxi": ("south", "north", "east", "west", "pickup", "dropoff"),
}


def encode_action(env: gym.Env[Any, Any], action: Any) -> Any:
    """Return an action as a file holds it. PDDL actions go by name, since ids depend on the grounder."""
    if isinstance(bare := env.unwrapped, AnyPDDLEnv):
        return _WAIT_NAME if action == WAIT else bare.action_names[action]
    return plain(action)


def decode_action(env: gym.Env[Any, Any], recorded: Any) -> Any:
    """Return the action to step an env with, or raise if it has no such action."""
    if isinstance(bare := env.unwrapped, AnyPDDLEnv):
        if recorded == _WAIT_NAME:
            return WAIT
        if recorded not in bare.action_names:
            raise SipsGymError(f"unknown action {recorded!r:.60}{suggest(str(recorded), bare.action_names)}")
        return bare.action_names.index(recorded)
    space, action = env.action_space, recorded
    try:
        if not isinstance(space, gym.spaces.Discrete):
            action = np.array(recorded, space.dtype)
        if space.contains(action):
            return action
    except (TypeError, ValueError, OverflowError):
        pass
    raise SipsGymError(f"{recorded!r:.60} is not an action in {space}")


def action_name(env: gym.Env[Any, Any], recorded: Any) -> str:
    """Return what to call an action of a file."""
    bare = env.unwrapped
    names: Sequence[str] = getattr(bare, "action_names", _TOY_TEXT.get(type(bare).__module__, ()))
    if isinstance(members := getattr(bare, "actions", None), EnumType):  # MiniGrid's
        names = list(members.__members__)
    return names[recorded] if isinstance(recorded, int) and 0 <= recorded < len(names) else str(recorded)
