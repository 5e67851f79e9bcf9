"""Recognises the forms that a user's agent can take. docs/policies.md lists them.

A signature cannot say whether a function gives actions or log probabilities, so the caller does: the first
for `as_policy`, and the second for `as_reader`.

A path is not among the forms, since loading a model unpickles it and a trajectory file can set an env's
arguments. Only `TrainedPolicy(path)` loads one.
"""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.policies.callables import FunctionPolicy, PredictPolicy
from sips_gym.policies.groups import PolicyPerGoal, in_goal_order, is_group, members_of
from sips_gym.policies.models import ModelPolicy, is_model, is_network
from sips_gym.policies.policy import Policy, PolicyContext, PolicySettings
from sips_gym.policies.readers import ActionReader, LogProbabilityReader, Reader, ReaderPerGoal, takes_action

FORMS = (
    "a function, an object with predict such as a Stable-Baselines3 model, a list or dict of those, or "
    "TrainedPolicy(path) for a saved model"
)
"""The forms, for error messages."""


def is_policy(agent: Any) -> bool:
    """Tell whether a value has one of the forms. A class has none, unless its `predict` is static."""
    if isinstance(agent, Policy | PolicySettings) or is_group(agent):
        return True
    if isinstance(agent, type):
        return isinstance(inspect.getattr_static(agent, "predict", None), staticmethod | classmethod)
    return callable(agent) or _has_predict(agent)


def as_policy(agent: Any, *, keep_defaults: bool = False) -> Policy:
    """Return a user's agent as a policy. A function gives actions, and a list has a member for each goal.

    With `keep_defaults`, a goal or a randomness that the agent has by default is left to it.
    """
    if not is_policy(agent):
        raise SipsGymError(f"a policy must be {FORMS}, not {agent!r:.60}")
    if isinstance(agent, Policy):
        return agent
    if isinstance(agent, PolicySettings):
        return agent.make_policy()
    if is_model(agent) or is_network(agent):
        return ModelPolicy(agent)
    if is_group(agent):
        members = members_of(agent).items()
        return PolicyPerGoal({key: as_policy(each, keep_defaults=keep_defaults) for key, each in members})
    if _has_predict(agent):
        return PredictPolicy(agent, keep_defaults=keep_defaults)
    return FunctionPolicy(agent, keep_defaults=keep_defaults)


def without_envs(agent: Any) -> Any:
    """Return a user's agent with each model as a policy, which can be pickled without the model's envs."""
    if is_group(agent) and any(is_model(each) or is_network(each) for each in members_of(agent).values()):
        members = {key: without_envs(each) for key, each in members_of(agent).items()}
        return members if isinstance(agent, Mapping) else list(members.values())
    return ModelPolicy(agent) if is_model(agent) or is_network(agent) else agent


def as_reader(agent: Any, goals: Mapping[str, Any], action_space: gym.Space[Any]) -> Reader:
    """Return a user's agent as a model of a watched agent. A function gives log probabilities.

    Args:
        agent: One policy for all goals, or a list or dict with one for each.
        goals: The candidates by name. A function for all goals is given each as it stands here.
        action_space: The watched agent's.
    """
    names, rng = list(goals), np.random.default_rng(0)  # Noise is never added to a policy that is read.
    contexts = [PolicyContext(action_space, None, goal, names, rng) for goal in range(len(names))]
    agent = agent.make_policy() if isinstance(agent, PolicySettings) else agent
    agent = agent.members if isinstance(agent, PolicyPerGoal) else agent
    if not is_group(agent):
        return _reader(agent, list(goals.values()), contexts)
    members = zip(in_goal_order(members_of(agent), names), contexts, strict=True)
    return ReaderPerGoal([_reader(member, None, [context]) for member, context in members])


def _reader(agent: Any, goals: Sequence[Any] | None, contexts: Sequence[PolicyContext]) -> Reader:
    """Return the reader of one policy, which serves the goals of some contexts."""
    action_space = contexts[0].action_space
    if _gives_log_probabilities(agent, goals):
        return LogProbabilityReader(agent, goals, action_space)
    policy = as_policy(agent)
    if isinstance(policy, ModelPolicy):
        policy.check_same_actions(action_space)
        if policy.has_distribution:
            return policy
    return ActionReader(policy, contexts)


def _gives_log_probabilities(agent: Any, goals: Sequence[Any] | None) -> bool:
    """Tell whether an agent is a function, or an object with `predict` that can be called with an action."""
    if not callable(agent) or isinstance(agent, type) or is_network(agent):
        return False
    # A PyTorch module can be called with anything, and passes it on to `forward`.
    return not _has_predict(agent) or takes_action(getattr(agent, "forward", agent), goals)


def _has_predict(agent: Any) -> bool:
    return callable(getattr(agent, "predict", None))
