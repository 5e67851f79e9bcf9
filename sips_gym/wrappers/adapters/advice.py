"""Suggests calls of the wrapper that might suit an env."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from sips_gym.wrappers.adapters.copying.actions import why_not_listed
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.multi_agent import OneAgent, agents_of
from sips_gym.wrappers.adapters.parallel import ParallelAsGym


class _Suggestion(NamedTuple):
    """The wrapper's arguments, and when they apply."""

    when: str
    arguments: str


def _by_position(goals: str, position: str, when: str = "If the goals are places") -> _Suggestion:
    return _Suggestion(when, f"goals={goals}, position=lambda env, observation: {position}")


# Where some well-known envs keep their agent, by package and class. "{}" is the watched agent's number.
_KNOWN = {
    ("gymnasium", "MountainCarEnv"): _by_position("[[-1.2], [0.5]]", "observation[:1]"),
    ("gymnasium", "Continuous_MountainCarEnv"): _by_position("[[-1.2], [0.45]]", "observation[:1]"),
    ("gymnasium", "LunarLander"): _by_position("[[-0.5, 0], [0, 0], [0.5, 0]]", "observation[:2]"),
    ("gymnasium", "AntEnv"): _by_position("points", "env.data.qpos[:2]"),
    ("gymnasium", "HumanoidEnv"): _by_position("points", "env.data.qpos[:2]"),
    ("highway_env", "AbstractEnv"): _by_position("points", "env.vehicle.position"),
    ("miniworld", "MiniWorldEnv"): _by_position(
        "lambda env: [thing.pos for thing in env.entities if thing is not env.agent]", "env.agent.pos"
    ),
    ("mpe2", "SimpleEnv"): _by_position(
        "lambda env: [mark.state.p_pos for mark in env.world.landmarks]", "env.world.agents[{}].state.p_pos"
    ),
    ("multigrid", "MultiGridEnv"): _by_position("points", "env.agents[{}].state.pos"),
}
_COPYING = _Suggestion(
    "If copies of the env can be stepped, give goals= as functions of the observation",
    "goals=[lambda observation: ..., ...], state=lambda env, observation: ...",
)
_ANY_PLACE = _by_position("points", "...", "If the goals are places, and you can say where the agent is")
_FIRST_TWO = _by_position(
    "points", "observation[:2]", "If the goals are places, and the observation starts with one"
)
_POLICY = _Suggestion("If you have a policy that is told its goal", "goals=goals, policy=model")
_WORLD = _Suggestion(
    "Otherwise write its rules as a subclass of sips_gym.World, and pass world=", "world=MyWorld()"
)


def advice(env: gym.Env[Any, Any], tried: Collection[str] = ()) -> str:
    """Return calls of the wrapper that might suit an env, the likeliest first, as lines of a message.

    Args:
        env: The env, with its wrappers.
        tried: The options that have been given, or are ruled out. No call that has one is suggested.
    """
    if not isinstance(env, OneAgent) and _has_several_agents(env):
        env = OneAgent(env, agents_of(env.action_space)[0])
    call = "GoalInferenceWrapper(env"
    if isinstance(env, OneAgent):
        prefix = "Parallel" if isinstance(env.joint, ParallelAsGym) else ""
        call = f"{prefix}{call}, watch={env.watch!r}"
    left = [each for each in _suggestions(env) if not any(f"{option}=" in each.arguments for option in tried)]
    lines = [f"\n{when}:\n    {', '.join(filter(None, [call, rest]))})" for when, rest in left]
    return "".join(lines) + "\ndocs/wrapping.md explains each way."


def env_name(env: gym.Env[Any, Any]) -> str:
    """Return an env's id, or else its own name or that of its class."""
    inner: Any = env.unwrapped
    inner = getattr(inner, "source", inner)
    name = getattr(inner, "metadata", None) or {}
    return str(getattr(getattr(inner, "spec", None), "id", name.get("name", type(inner).__name__)))


def _has_several_agents(env: gym.Env[Any, Any]) -> bool:
    """A Dict of actions is more often one agent's, unless the observations have the same keys."""
    actions = getattr(env, "action_space", None)
    if isinstance(actions, gym.spaces.Dict) and agents_of(actions):
        return OneAgent(env, agents_of(actions)[0]).has_own_observation
    return isinstance(actions, gym.spaces.Tuple)


def _suggestions(env: gym.Env[Any, Any]) -> Iterator[_Suggestion]:
    inner, observations = env.unwrapped, getattr(env, "observation_space", None)
    number = agents_of(env.joint.action_space).index(env.watch) if isinstance(env, OneAgent) else 0
    known = next(
        (_KNOWN[package, kind] for package, kind in _KNOWN if kind in class_names(inner, package)), None
    )
    is_numeric = isinstance(observations, gym.spaces.Box) and np.issubdtype(observations.dtype, np.floating)
    can_copy = not isinstance(env, OneAgent) and why_not_listed(env) is None
    if "ForagingEnv" in class_names(inner, "lbforaging"):
        yield _Suggestion("If the goals are its foods", "")
    elif isinstance(observations, gym.spaces.Dict) and "achieved_goal" in observations.spaces:
        yield _Suggestion('If the goals are points like its "desired_goal"', "")
    elif known is not None:
        yield known._replace(arguments=known.arguments.format(number))
    elif can_copy and not is_numeric:
        yield _COPYING
        yield _ANY_PLACE
    else:
        yield _FIRST_TWO if is_numeric else _ANY_PLACE
        if can_copy:
            yield _COPYING
    yield _POLICY
    yield _WORLD
