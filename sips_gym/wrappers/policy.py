"""Any of our agents as a policy on an env."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.agents.agent import AgentSettings, make_agent
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.world import World, goal_index
from sips_gym.text import first_few
from sips_gym.warning import warn
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.layers import ActionWrappers, discrete_actions, wrappers_of
from sips_gym.wrappers.adapters.registry import adapt
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper, watcher_of
from sips_gym.wrappers.revisions import current_revision


class AgentPolicy:
    """Acts in one env, toward a goal that it is given at the start of each episode.

    It reads the env's state as `GoalInferenceWrapper` does, so it suits the same envs.

    Args:
        env: The env that it will act in.
        agent: The agent's settings. By default, the paper's boundedly rational planner.
        goals: The candidate goals, as for `GoalInferenceWrapper`. By default they are those of the env's
            `GoalInferenceWrapper`, if it has one, and otherwise the env's own.
        world: Your own model of the env. By default it is that wrapper's too.
        seed: The seed of the agent's randomness.
        options: What else `GoalInferenceWrapper` needs to read the env, such as `state`. With `watch`,
            it gives that agent's own action.

    Example:
        >>> env = gym.make("sips_gym/BlockWords-v0")
        >>> policy = AgentPolicy(env)
        >>> observation, info = env.reset(seed=0)
        >>> policy.reset(info["true_goal"], observation)  # under a wrapper, env.env_goal(info)
        >>> terminated = False
        >>> while not terminated:
        ...     observation, reward, terminated, _, _ = env.step(policy.predict(observation)[0])
        >>> reward
        1.0
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        agent: AgentModel | Kind | AgentSettings | None = None,
        *,
        goals: Any = None,
        world: World[Any] | Callable[[Any], World[Any]] | None = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        if isinstance(agent, type):
            raise SipsGymError(f"agent must be settings, not a class: pass {agent.__name__}()")
        wrappers_adapter = _as_wrapped(env, options) if goals is None and world is None else None
        self._adapter = wrappers_adapter or adapt(env, goals, world, **options)
        self._env = env
        self._inverses = self._invert_wrappers() if self.goal_names else None
        self._settings = BoundedPlanner() if agent is None else agent
        self._world = self._adapter.world
        self._agent = make_agent(self._world, self._settings) if self.goal_names else None
        self._rng = _generator(seed)
        self._state: Any = None
        self._has_goal = False

    @property
    def goal_names(self) -> tuple[str, ...]:
        """The candidate goals of this episode."""
        return tuple(self._adapter.goal_names)

    @property
    def has_switched(self) -> bool:
        """Whether the agent has left the goal that it was given, as one with a `goal_switch` may."""
        return getattr(self._agent, "has_switched", False)

    def reset(self, goal: int | str, observation: Any = None, *, seed: int | None = None) -> None:
        """Take up a goal, by index or name. Call this after each reset of the env."""
        self._adapter.begin(observation)
        world = self._adapter.world
        revision = None if self._state is None else current_revision(world, self._state)
        model = world if revision is None else revision.model
        if self._agent is None or model is not self._world:
            self._world, self._agent = model, make_agent(model, self._settings)
        if self._inverses is None:
            self._inverses = self._invert_wrappers()
        if seed is not None:
            self._rng = _generator(seed)
        self._agent.reset(goal_index(goal, self.goal_names), self._rng)
        self._has_goal = True

    def predict(
        self, observation: Any, state: None = None, episode_start: Any = None, deterministic: bool = False
    ) -> tuple[Any, None]:
        """Return (action, None), as Stable-Baselines3 does. The other arguments are there to match it."""
        if self._agent is None or not self._has_goal:
            raise SipsGymError("the policy has no goal yet: call policy.reset(goal) after env.reset()")
        here = self._adapter.state(observation)
        if self._state is None:
            current_revision(self._adapter.world, here)  # Later changes are measured against this.
        self._state = here
        action = self._adapter.env_action(self._agent.act(here), here)
        for inverse in self._inverses or ():
            if action not in inverse:
                raise SipsGymError(f"the agent chose action {action}, but an action wrapper leaves it out")
            action = inverse[action]
        return action, None

    def __repr__(self) -> str:
        return f"<AgentPolicy of {type(self._settings).__name__}, for the goals {first_few(self.goal_names)}>"

    def _invert_wrappers(self) -> list[dict[int, int]]:
        layers = () if self._adapter.sees_through_wrappers else ActionWrappers.of(self._env).translating
        return [_inverse(layer) for layer in reversed(layers)]


def _as_wrapped(env: gym.Env[Any, Any], options: Mapping[str, Any]) -> Adapter | None:
    """Return an adapter with the candidates that the env's `GoalInferenceWrapper` was given, if any."""
    if not any(isinstance(layer, GoalInferenceWrapper) for layer in wrappers_of(env)):
        return None
    if (arguments := watcher_of(env).model_arguments) is None:
        return None
    with suppress(SipsGymError):  # Points, or goals that only a policy can read, are no use to a planner.
        adapter = adapt(env, **{**arguments, **options})
        if not (adapter.world.is_abstract or adapter.world.is_continuous):
            return adapter
    adapter = adapt(env, **options)
    warn("no agent can plan for the wrapper's candidate goals, so this policy's goal_names are the env's own")
    return adapter


def _generator(seed: int) -> np.random.Generator:
    check_integer("seed", seed)
    return np.random.default_rng(seed)


def _inverse(wrapper: gym.Wrapper[Any, Any, Any, Any]) -> dict[int, int]:
    """Return what to pass to a wrapper for each action beneath it. A copy is asked, in case it has state."""
    if not isinstance(wrapper, gym.ActionWrapper) or not discrete_actions(wrapper):
        raise SipsGymError(f"AgentPolicy cannot act through {type(wrapper).__name__}: use the env beneath it")
    spare = copy.deepcopy(wrapper)
    return {int(spare.action(action)): action for action in discrete_actions(wrapper)}
