"""Converts an env's actions to and from the form that trajectory files store."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.pddlgym_env import PDDLGymEnv
from sips_gym.errors import SipsGymError, suggest
from sips_gym.pddl.plans import WAIT_LABEL
from sips_gym.pddl.syntax import spell
from sips_gym.planning.action_names import name_of_action
from sips_gym.planning.world import WAIT
from sips_gym.policies.actions import as_action
from sips_gym.trajectories.parallel import is_pettingzoo
from sips_gym.trajectories.plain import plain, with_whole_numbers

AnyPDDLEnv = PDDLEnv | PDDLGymEnv
WAIT_NAME = spell(WAIT_LABEL)


def encode_action(env: gym.Env[Any, Any], action: Any) -> Any:
    """Return an action as a file holds it. PDDL actions go by name, since ids depend on the grounder."""
    if isinstance(bare := env.unwrapped, AnyPDDLEnv):
        return WAIT_NAME if action == WAIT else bare.action_names[action]
    if is_pettingzoo(bare) and isinstance(action, Mapping):  # An agent that is done takes no action.
        action = {agent: choice for agent, choice in action.items() if agent in _acting(env)}
    return plain(action)


def decode_action(env: gym.Env[Any, Any], recorded: Any, dtype: str | None = None) -> Any:
    """Return the action to step an env with, or raise if it has no such action.

    With a `dtype`, continuous actions have that type in place of their space's, and may be out of its bounds.
    """
    if isinstance(bare := env.unwrapped, AnyPDDLEnv):
        if recorded == WAIT_NAME:
            return WAIT
        if recorded not in bare.action_names:
            raise SipsGymError(f"unknown action {recorded!r:.60}{suggest(str(recorded), bare.action_names)}")
        return bare.action_names.index(recorded)
    space = env.action_space
    if is_pettingzoo(bare) and isinstance(space, gym.spaces.Dict):
        space = gym.spaces.Dict([(agent, space[agent]) for agent in _acting(env)])
    try:
        action = member_of(space, recorded, dtype)
        if space.contains(action if dtype is None else as_action(action, space, clip=True)):
            return action
    except (TypeError, ValueError, OverflowError, LookupError, AttributeError):
        pass
    raise SipsGymError(f"{recorded!r:.60} is not an action in {space}")


def _acting(env: Any) -> Sequence[Any]:
    """Return the agents of a PettingZoo env that are to act now."""
    source = env.get_wrapper_attr("source")
    return list(getattr(source, "agents", source.possible_agents))  # Some have none until they are reset.


def member_of(space: gym.Space[Any], recorded: Any, dtype: str | None = None) -> Any:
    """Give plain values the types that a space's members have. A `dtype` is for continuous parts."""
    if isinstance(space, gym.spaces.Tuple):
        return tuple(member_of(part, item, dtype) for part, item in zip(space.spaces, recorded, strict=True))
    if isinstance(space, gym.spaces.Dict):
        keys = {str(key): key for key in space.spaces}
        return {keys[name]: member_of(space[keys[name]], item, dtype) for name, item in recorded.items()}
    if isinstance(space, gym.spaces.Discrete | gym.spaces.Text):
        return with_whole_numbers(recorded)
    return np.array(recorded, dtype if dtype and np.issubdtype(space.dtype, np.floating) else space.dtype)


def action_name(env: gym.Env[Any, Any], recorded: Any) -> str:
    """Return the name of an action of a file, or else the action as the file has it."""
    if isinstance(env.action_space, gym.spaces.Discrete):
        recorded = with_whole_numbers(recorded)
    return name_of_action(env.unwrapped, recorded) or str(recorded)
