"""Any agent that acts on observations, together with the wrappers that it was trained through."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.assistance.bound import BoundToEnv
from sips_gym.errors import SipsGymError
from sips_gym.policies.actions import as_action
from sips_gym.policies.forms import FORMS, as_policy, is_policy
from sips_gym.policies.groups import PolicyPerAgent, PolicyPerGoal, has_agents, is_group, members_of
from sips_gym.policies.models import is_model
from sips_gym.policies.policy import Policy, PolicySettings
from sips_gym.policies.runner import PolicyRunner
from sips_gym.policies.saved import SavedPolicy
from sips_gym.trajectories.agent_records import TRAINING_STEPS, agent_settings
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.randomness import seeded
from sips_gym.trajectories.recording import Recorder
from sips_gym.trajectories.setup import Setup
from sips_gym.wrappers.adapters.layers import current_masks
from sips_gym.wrappers.policy import AgentPolicy

_REMEDY = "use the arguments that it was trained with, such as show_goal=True, and the same wrappers"


class TrainedPolicy(PolicySettings):
    """Your own agent, with its wrappers and, for Stable-Baselines3, with optional noise.

    It serves as the `agent` of `generate` and, if it has no wrappers, as `principal=` and `policy=`.

    These rules hold for your agent, whether or not it is given as a `TrainedPolicy`:

    - A function is told its goal if it requires a second argument, or has one called `goal`. A keyword-only
      `goal` with a default is left alone, so `partial(function, goal=2)` keeps its goal. `generate` also
      leaves a default that is no index, and any default if the env has no candidates.
    - A function gets the action mask if it has a parameter called `action_masks`, `action_mask`, `masks` or
      `mask`. That is the env's `action_masks()`, or else `info["action_mask"]`, or else true for every
      discrete action. With `watch`, it is that agent's own. It must not depend on the true goal.
    - `predict` is given the observation, and whichever it takes of `state`, `episode_start`,
      `deterministic=True` and `action_masks`. `**kwargs` receives the first three, but in `generate` or a
      `TrainedPolicy` only the first two.
    - An action may be a tensor, or a batch of one.
    - A model that seems to have lost its `VecNormalize` gives a warning. That is judged from the last
      observations that it saved, so it can be missed, most often for an off-policy model.
    - As `policy=`, the noise is inferred, so `rationality` is not used. Continuous actions are taken to be
      normal. For a deterministic policy, their standard deviation is a tenth of their range.

    Args:
        model: A function that gives an action; an object with `predict`; a Stable-Baselines3 model, which is
            copied, or the .zip that it saved; or a list or dict of those, one for each agent or each goal.
            A .zip holds pickles, so load only one that you trust. A model's `VecNormalize` is kept, but a
            file has none.
        rationality: If given, a Stable-Baselines3 model draws actions from a softmax of this times a DQN's
            Q-values or an actor's logits, so that 1 is PPO's own distribution. By default it takes the best.
        wrappers: The wrappers that the model was trained through, innermost first, such as
            `[FlatObsWrapper]`. The file records the env beneath them.
    """

    def __init__(
        self,
        model: Any,
        *,
        rationality: float | None = None,
        wrappers: Sequence[Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]]] = (),
    ) -> None:
        if callable(wrappers) or not all(map(callable, wrappers := tuple(wrappers))):
            raise SipsGymError(f"wrappers must be a list of functions or classes, not {wrappers!r:.80}")
        self._policy, self._wrappers = _policy(model, rationality), wrappers
        self._has_candidates = True

    @property
    def is_told(self) -> bool:
        """Whether the agent is told its goal, as a function of (observation, goal) is."""
        return self._policy.is_told if self._has_candidates else self._policy.needs_goal

    def describe(self) -> dict[str, Any]:
        """Return the settings that a trajectory file records."""
        told = {"is_told": True} if self.is_told else {}
        settings = {"type": "TrainedPolicy", **self._policy.describe(), **told, "wrappers": self._wrappers}
        if isinstance(self._policy, SavedPolicy):
            settings[TRAINING_STEPS] = self._policy.training_steps
        return dict(plain(settings))

    def make_policy(self) -> Policy:
        if self._wrappers:
            raise SipsGymError("only generate applies a TrainedPolicy's wrappers: wrap the env yourself")
        return _for_one_agent(self._policy)

    def play(self, recorder: Recorder) -> None:
        """Act until the recorder's episode ends."""
        with seeded(self, recorder.agent_seed):
            env = self._wrapped(recorder)
            if self._wrappers:
                recorder.allow_unseen_steps()
            runner = PolicyRunner(self._policy, (env.observation_space, env.action_space), _REMEDY)
            observation, info = env.reset()
            runner.reset(recorder.candidates, np.random.default_rng(recorder.agent_seed))
            while recorder.outcome is None:
                masks = current_masks(env, info.get("action_mask")) if self._policy.takes_masks else None
                action = runner(observation, masks, recorder.goal if self.is_told else None)
                observation, _, terminated, truncated, info = env.step(
                    as_action(action, env.action_space, clip=True)
                )
                recorder.override_ending(terminated, truncated)

    def __repr__(self) -> str:
        settings = [f"{name}={value}" for name, value in agent_settings(self.describe()).items()]
        return f"<TrainedPolicy {', '.join(settings).removeprefix('agent=')}>"

    def _wrapped(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        for wrapper in self._wrappers:
            env = wrapper(env)
        return env


def for_env(agent: TrainedPolicy, setup: Setup) -> TrainedPolicy:
    """Return an agent as it acts in an env.

    If the env has one agent, a list has a member for each goal. If it has no candidate goals, a function
    whose `goal` has a default is not told one.
    """
    agent = copy.copy(agent)
    if isinstance(agent._policy, PolicyPerAgent):
        with setup.env.make() as env:
            if not has_agents(agent._wrapped(env).action_space):
                agent._policy = _for_one_agent(agent._policy)
    if agent.is_told and not agent._policy.needs_goal:
        with setup.env.make() as env:
            try:
                setup.adapt(env)
            except SipsGymError:
                agent._has_candidates = False
    return agent


def _policy(model: Any, rationality: float | None) -> Policy:
    """Unlike `as_policy`, this loads files, copies models, and gives a list a member for each agent."""
    if isinstance(model, str | os.PathLike) or is_model(model):
        return SavedPolicy(model, rationality)
    if is_group(model):
        return PolicyPerAgent({key: _policy(each, rationality) for key, each in members_of(model).items()})
    if rationality is not None:
        raise SipsGymError(f"rationality needs a Stable-Baselines3 model, not {model!r:.60}")
    if isinstance(model, AgentPolicy | BoundToEnv):
        raise SipsGymError(
            f"this {type(model).__name__} reads the env that it was made for, but each episode is recorded "
            "in a new one: pass an agent's settings, such as BoundedPlanner()"
        )
    if not is_policy(model):
        raise not_an_agent(model)
    return as_policy(model, keep_defaults=True)


def _for_one_agent(policy: Policy) -> Policy:
    return PolicyPerGoal(policy.members) if isinstance(policy, PolicyPerAgent) else policy


def not_an_agent(value: Any) -> SipsGymError:
    """Return the error for a value that cannot act."""
    return SipsGymError(f"agent must be settings such as BoundedPlanner(), {FORMS}, not {value!r:.80}")
