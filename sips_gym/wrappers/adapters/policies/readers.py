"""Reads a policy's preferences out of a Stable-Baselines3 model, or a function of the user."""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.planning.world import Floats
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.policies.preferences import (
    Density,
    Joined,
    Normal,
    Preferences,
    Scores,
    discrete_values,
)

_DETERMINISTIC_SPREAD = 0.2  # the noise that TD3 and DDPG are taken to have, on a scale from -1 to 1
_MOST_JOINT_ACTIONS = 1024  # A function is asked about each, at every step.


class Reader(Protocol):
    """A policy, for one goal or for several."""

    def read(self, observations: Sequence[Any], masks: Any, memory: Any) -> tuple[Preferences, Any]:
        """Return its preferences given an observation for each goal, and its memory for the next step."""


def reader_of(policy: Any, goals: Sequence[Any] | None, actions: spaces.Space[Any]) -> Reader:
    """Return the reader of one policy. With no goals, it is a policy for one goal, and is not told which."""
    if class_names(policy, "stable_baselines3"):
        return ModelReader(policy, actions)
    if callable(policy) and not isinstance(policy, type):
        return FunctionReader(policy, goals, actions)
    raise SipsGymError(
        "policy must be a Stable-Baselines3 model, a function of (observation, goal, action) that gives the "
        f"action's log probability, or a list or dict of these with one for each goal, not {policy!r:.60}"
    )


class OneEach(NamedTuple):
    """A policy for each goal."""

    readers: Sequence[Reader]

    def read(self, observations: Sequence[Any], masks: Any, memory: Any) -> tuple[Preferences, Any]:
        memories = memory or [None] * len(self.readers)
        inputs = zip(self.readers, observations, memories, strict=True)
        each, memories = zip(*(reader.read([seen], masks, own) for reader, seen, own in inputs), strict=True)
        return Joined(each), memories


class FunctionReader:
    """Calls `function(observation, goal, action)`, or with no goals `function(observation, action)`."""

    def __init__(
        self, function: Callable[..., Any], goals: Sequence[Any] | None, actions: spaces.Space[Any]
    ) -> None:
        self._function, self._actions = function, actions
        self._goal_arguments = [()] if goals is None else [(goal,) for goal in goals]
        form = "(observation, action)" if goals is None else "(observation, goal, action)"
        try:
            inspect.signature(function).bind(*form.split(","))
        except TypeError:
            raise SipsGymError(
                f"this policy must be a function of {form}, and give a log probability"
            ) from None
        if (
            not isinstance(actions, spaces.Box)
            and math.prod(map(len, discrete_values(actions))) > _MOST_JOINT_ACTIONS
        ):
            raise SipsGymError(
                f"a function as policy= can have {_MOST_JOINT_ACTIONS:,} actions, not {actions}"
            )

    def read(self, observations: Sequence[Any], masks: Any, memory: Any) -> tuple[Preferences, Any]:
        def ask(action: Any) -> Floats:
            pairs = zip(observations, self._goal_arguments, strict=True)
            return np.array([_number(self._function(seen, *goal, action)) for seen, goal in pairs])

        if isinstance(self._actions, spaces.Box):
            return Density(ask, self._actions), None
        values, shape = discrete_values(self._actions), self._actions.shape
        actions = list(itertools.product(*values))
        scores = np.transpose([ask(np.reshape(action, shape) if shape else action[0]) for action in actions])
        scores[np.isneginf(scores).all(axis=1)] = 0.0  # The policy has no action there, so any will do.
        return _JointScores(Scores([scores], [0]), actions), None


class _JointScores(NamedTuple):
    """Scores for whole actions, which may have several parts."""

    scores: Scores
    actions: Sequence[tuple[int, ...]]

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        return self.scores.log_likelihoods(self.actions.index(tuple(np.ravel(action).tolist())), sharpnesses)


def _number(value: Any) -> float:
    try:
        number = float(value.item() if hasattr(value, "item") else value)
    except (TypeError, ValueError, RuntimeError):
        number = math.nan
    if not number < math.inf:
        raise SipsGymError(f"a policy must give one log probability, but gave {value!r:.60}")
    return number


class ModelReader:
    """Reads a model, or its `policy`, as it is at each step. It draws on no random generator."""

    def __init__(self, model: Any, actions: spaces.Space[Any]) -> None:
        self._policy = getattr(model, "policy", model)
        self._normalizer = model.get_vec_normalize_env() if model is not self._policy else None
        self._actions = actions
        if self._policy.action_space != actions:
            raise SipsGymError(f"the model acts in {self._policy.action_space}, not in {actions}")
        self._takes_masks = "action_masks" in inspect.signature(self._policy.predict).parameters

    def read(self, observations: Sequence[Any], masks: Any, memory: Any) -> tuple[Preferences, Any]:
        torch, policy = require("torch", "rl"), self._policy
        if policy.training:
            policy.set_training_mode(False)
        batch = self._batch(observations)
        with torch.no_grad():
            if hasattr(policy, "q_net"):
                return self._scores([policy.q_net(batch)]), None
            if hasattr(policy, "quantile_net"):
                return self._scores([policy.quantile_net(batch).mean(dim=1)]), None
            if hasattr(policy, "lstm_actor"):
                layers, _, width = policy.lstm_hidden_state_shape
                zeros = torch.zeros(layers, len(observations), width, device=policy.device)
                distribution, memory = policy.get_distribution(
                    batch, memory or (zeros, zeros), zeros[0, :, 0]
                )
            elif hasattr(policy, "get_distribution"):
                extra = (
                    [np.tile(masks, (len(observations), 1))]
                    if self._takes_masks and masks is not None
                    else []
                )
                distribution = policy.get_distribution(batch, *extra)
            elif hasattr(policy.actor, "get_action_dist_params"):
                means, log_deviations, extras = policy.actor.get_action_dist_params(batch)
                distribution = policy.actor.action_dist.proba_distribution(means, log_deviations, **extras)
            else:
                return self._unscaled(_floats(policy.actor(batch)), _DETERMINISTIC_SPREAD), None
            return self._preferences(distribution), memory

    def _batch(self, observations: Sequence[Any]) -> Any:
        first = observations[0]
        try:
            if isinstance(first, Mapping):
                batch: Any = {key: np.stack([seen[key] for seen in observations]) for key in first}
            else:
                batch = np.stack(observations)
            if self._normalizer is not None:
                batch = self._normalizer.normalize_obs(batch)
            return self._policy.obs_to_tensor(batch)[0]
        except (ValueError, AssertionError, KeyError, IndexError, TypeError) as error:
            raise SipsGymError(
                f"the model was trained on observations in {self._policy.observation_space!s:.200}, and "
                f"cannot read this env's ({error!s:.200}). Put GoalInferenceWrapper outside the wrappers "
                "that it was trained through"
            ) from error

    def _preferences(self, distribution: Any) -> Preferences:
        parts = getattr(distribution, "distributions", None) or distribution.distribution
        if isinstance(self._actions, spaces.Box):
            means, deviations = _floats(parts.mean), _floats(parts.stddev)
            if self._policy.squash_output:  # Squashing would leave no spread at all near the bounds.
                return self._unscaled(np.tanh(means), deviations)
            return Normal(means, deviations, self._actions)
        if isinstance(parts, list):
            return self._scores([part.logits for part in parts])
        if isinstance(self._actions, spaces.MultiBinary):
            return self._scores([require("torch", "rl").stack([0 * on, on], dim=1) for on in parts.logits.T])
        return self._scores([parts.logits])

    def _scores(self, parts: Sequence[Any]) -> Scores:
        return Scores(list(map(_floats, parts)), [values.start for values in discrete_values(self._actions)])

    def _unscaled(self, means: Floats, deviations: Floats | float) -> Normal:
        """Return the density of actions that the model scales to lie from -1 to 1."""
        assert isinstance(self._actions, spaces.Box)
        low, high = self._actions.low.ravel(), self._actions.high.ravel()
        return Normal(low + (means + 1) * (high - low) / 2, deviations * (high - low) / 2, self._actions)


def _floats(tensor: Any) -> Floats:
    return np.asarray(tensor.cpu().numpy(), np.float64)
