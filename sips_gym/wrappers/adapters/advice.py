"""What to tell a user whose env no adapter matches: the ways in that would work, as lines to type."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import class_names, discrete_actions
from sips_gym.wrappers.adapters.parallel import ParallelAsGym
from sips_gym.wrappers.adapters.several import OneAgent, agents_of


class Way(NamedTuple):
    """When a way in applies, and the wrapper's arguments for it."""

    when: str
    arguments: str


def _moving(goals: str, position: str, when: str = "If the goals are places") -> Way:
    return Way(when, f"goals={goals}, position=lambda env, observation: {position}")


# Where some well-known envs keep their agent, by package and class. "{}" is the watched agent's number.
_KNOWN = {
    ("gymnasium", "MountainCarEnv"): _moving("[[-1.2], [0.5]]", "observation[:1]"),
    ("gymnasium", "Continuous_MountainCarEnv"): _moving("[[-1.2], [0.45]]", "observation[:1]"),
    ("gymnasium", "LunarLander"): _moving("[[-0.5, 0], [0, 0], [0.5, 0]]", "observation[:2]"),
    ("gymnasium", "AntEnv"): _moving("points", "env.data.qpos[:2]"),
    ("gymnasium", "HumanoidEnv"): _moving("points", "env.data.qpos[:2]"),
    ("highway_env", "AbstractEnv"): _moving("points", "env.vehicle.position"),
    ("miniworld", "MiniWorldEnv"): _moving(
        "lambda env: [thing.pos for thing in env.entities if thing is not env.agent]", "env.agent.pos"
    ),
    ("mpe2", "SimpleEnv"): _moving(
        "lambda env: [mark.state.p_pos for mark in env.world.landmarks]", "env.world.agents[{}].state.p_pos"
    ),
    ("multigrid", "MultiGridEnv"): _moving("points", "env.agents[{}].state.pos"),
}
_COPYING = Way(
    "If copies of the env can be stepped, give goals= as functions of the observation",
    "goals=[lambda observation: ..., ...], state=lambda env, observation: ...",
)
_ANY_PLACE = _moving("points", "...", "If the goals are places, and you can say where the agent is")
_FIRST_TWO = _moving(
    "points", "observation[:2]", "If the goals are places, and the observation starts with one"
)
_POLICY = Way("If you have a policy that is told its goal", "goals=goals, policy=model")
_WORLD = Way("Otherwise write its rules as a subclass of sips_gym.World, and pass world=", "world=MyWorld()")


def no_adapter_error(env: gym.Env[Any, Any], goals: Any, options: Iterable[str]) -> SipsGymError:
    """Return the error for an env and arguments that no adapter takes."""
    given = [f"{name}=" for name in (*(() if goals is None else ("goals",)), *options)]
    problem = f"there is no model of {env_name(env)}"
    if given:
        problem += f" that takes {' and '.join(given)} as given"
    return SipsGymError(f"{problem}.{advice(env)}")


def advice(env: gym.Env[Any, Any]) -> str:
    """Return the ways in for an env, the likeliest first, each on lines of its own."""
    if not isinstance(env, OneAgent) and _has_several_agents(env):
        env = OneAgent(env, agents_of(env.action_space)[0])
    call = "GoalInferenceWrapper(env"
    if isinstance(env, OneAgent):
        prefix = "Parallel" if isinstance(env.joint, ParallelAsGym) else ""
        call = f"{prefix}{call}, watch={env.watch!r}"
    lines = [f"\n{way.when}:\n    {', '.join(filter(None, [call, way.arguments]))})" for way in _ways(env)]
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


def _ways(env: gym.Env[Any, Any]) -> Iterator[Way]:
    inner, observations = env.unwrapped, getattr(env, "observation_space", None)
    number = agents_of(env.joint.action_space).index(env.watch) if isinstance(env, OneAgent) else 0
    known = next(
        (way for (package, kind), way in _KNOWN.items() if kind in class_names(inner, package)), None
    )
    is_numeric = isinstance(observations, gym.spaces.Box) and np.issubdtype(observations.dtype, np.floating)
    can_copy = not isinstance(env, OneAgent) and not isinstance(inner, gym.utils.EzPickle)
    if "ForagingEnv" in class_names(inner, "lbforaging"):
        yield Way("If the goals are its foods", "")
    elif isinstance(observations, gym.spaces.Dict) and "achieved_goal" in observations.spaces:
        yield Way('If the goals are points like its "desired_goal"', "goals=points")
    elif known is not None:
        yield known._replace(arguments=known.arguments.format(number))
    elif can_copy and discrete_actions(env) and not is_numeric:
        yield _COPYING
        yield _ANY_PLACE
    else:
        yield _FIRST_TWO if is_numeric else _ANY_PLACE
        if can_copy and discrete_actions(env):
            yield _COPYING
    yield _POLICY
    yield _WORLD
