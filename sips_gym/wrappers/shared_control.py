"""Blends a pilot's action with that of an assistant, which infers the pilot's goal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError, check_number
from sips_gym.inference.likelihoods.policy import ActionDistributions, PolicyWorld, without_nan
from sips_gym.planning.arrays import Floats
from sips_gym.policies.actions import checked_action
from sips_gym.policies.distributions import log_likelihood_at_random
from sips_gym.policies.forms import as_policy, as_reader, without_envs
from sips_gym.policies.hedging import by_goal, hedged_action
from sips_gym.policies.pilot.likelihood import PilotObserver, PilotState
from sips_gym.wrappers.adapters.layers import autoresets_of, current_masks
from sips_gym.wrappers.adapters.policies.goal_entry import GoalEntry, WithGoal
from sips_gym.wrappers.base import PosteriorWrapper
from sips_gym.wrappers.goal_inference import watcher_of


class SharedControl(PosteriorWrapper, gym.utils.RecordConstructorArgs):
    """`step` takes a pilot's action, and the env gets a blend of that and an assistant's.

    The assistant asks a policy what it would do for each candidate goal. It infers the goal by comparing the
    answers with the pilot's own input, and with it how noisy and how late the pilot is. Then it hedges over
    the posterior, as `assistance.PosteriorPolicy` does. A continuous input of all zeros is no evidence.

    The posterior in `info` and in `goal_posterior` is this one. The `GoalInferenceWrapper` beneath gives only
    the candidates and their prior, since its observer sees the assistant's doing as well as the pilot's.
    `info["applied_action"]` is what the env was given, and after a reset it is zero.

    The pilot is modelled as follows, and all of this is inferred anew in each episode:

    - A continuous input is normal about the policy's action, and clipped to the bounds. A discrete one is
      sometimes random. `observer.noise` is the standard deviation, in halves of the range, or the share of
      random inputs.
    - The pilot may be reacting to the state of up to 40 steps ago. `observer.delay` is that lag.
    - A continuous pilot may brake against the recent motion, and still want the goal ahead.
    - At a high step rate, one mistake is seen many times. So each step counts as 1/20 to 1 of a sample, by
      the autocorrelation of the pilot's errors.

    Args:
        env: An env with a `GoalInferenceWrapper` in it.
        policy: A goal-conditioned model; or a function of (observation, goal) that returns an action; or a
            list or dict with a policy for each goal. `goal` is the candidate as it was given to the wrapper.
            If the candidates are the env's own, it is a point or else a name.
        share: The assistant's part, from 0 to 1. With `Box` actions the env gets
            `pilot + share * (assistant - pilot)`, and otherwise the assistant's with this probability.
        with_goal: Where the observation names the true goal, which each candidate replaces, if that is not
            a usual entry such as "desired_goal". It is a key, a slice or a function of (observation, goal),
            and by default the wrapper's own `with_goal`.

    Example:
        >>> from sips_gym import GoalInferenceWrapper
        >>> places = {"left": (-1.0,), "right": (0.5,)}
        >>> car = gym.make("MountainCarContinuous-v0")
        >>> env = GoalInferenceWrapper(car, places, position=lambda env, observation: observation[:1])
        >>> env = SharedControl(env, lambda observation, goal: np.sign(goal[0] - observation[0]))
        >>> _ = env.reset(seed=0)
        >>> info = env.step([0.8])[-1]
        >>> env.goal_names[info["goal_posterior"].argmax()], bool(info["applied_action"][0] > 0.7)
        ('right', True)
    """

    def __init__(
        self, env: gym.Env[Any, Any], policy: Any, share: float = 0.3, *, with_goal: WithGoal = None
    ) -> None:
        policy = without_envs(policy)
        arguments: dict[str, Any] = {"policy": policy, "share": share, "with_goal": with_goal}
        gym.utils.RecordConstructorArgs.__init__(self, **arguments, _disable_deepcopy=True)
        PosteriorWrapper.__init__(self, env)
        check_number("share", share, 0, 1)
        if autoresets_of(self.env):
            raise SipsGymError("SharedControl must see each reset: put Autoreset outside it")
        self._watcher, self._share = watcher_of(self.env), share
        self._policy = as_policy(policy)
        with_goal = with_goal or self._watcher.options.get("with_goal")
        self._entry = GoalEntry(self.env, with_goal, self._watcher.candidates)
        self._entry.check((), is_told=self._policy.is_told)
        self._log_random = log_likelihood_at_random(self.action_space)
        self._rng = np.random.default_rng()
        self._observer: PilotObserver | None = None
        self._distributions: ActionDistributions | None = None

    @property
    def observer(self) -> PilotObserver:
        """The observer of this episode. Its `noise` and `delay` describe the pilot."""
        if self._observer is None:
            raise SipsGymError("there is no pilot to observe until an episode begins: call reset first")
        return self._observer

    @property
    def goal_names(self) -> tuple[str, ...]:
        """The candidate goals of this episode, in the posterior's order."""
        return tuple(self._watcher.adapter.goal_names)

    @property
    def goal_posterior(self) -> Floats:
        """The current posterior, as in `info`."""
        if self._observer is None:
            return self._watcher.posterior
        return self._watcher.padded(self._observer.posterior)

    def add_log_likelihoods(self, values: ArrayLike | Mapping[str, float]) -> None:
        """Add evidence from another source, as `GoalInferenceWrapper.add_log_likelihoods` does."""
        self.observer.add_log_likelihoods(values)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        space = self.action_space  # Minari's collector needs the entries of a step at the reset too.
        info = {**info, "applied_action": np.zeros(space.shape, space.dtype) if space.shape else 0}
        if seed is not None:  # a stream of its own, so that the env's is unchanged
            self._rng = np.random.default_rng([seed, 2])
        self._take_candidates(self._watcher.candidates)
        self._memory, self._has_asked = None, False
        self._ask_policy(observation, info, None)
        return observation, self._watcher.report(info, self.observer)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        self._watcher.check_has_begun()
        observer, pilot_action = self.observer, checked_action(action, self.action_space)
        advised = pilot_action  # If the policy failed at the last step, the pilot acts alone.
        if self._distributions is not None:
            observer.update(pilot_action, None)
            advised = hedged_action(self._distributions, observer.posterior, self.action_space, self._masks)
        applied, self._distributions = self._blended(pilot_action, advised), None
        observation, reward, terminated, truncated, info = self.env.step(applied)
        self._ask_policy(observation, info, applied)
        info = self._watcher.report(info, observer)
        info["applied_action"] = applied
        return observation, reward, terminated, truncated, info

    def _take_candidates(self, candidates: Sequence[Any]) -> None:
        """Make the reader of the policy and the observer, for this episode's candidates."""
        policy, names = self._policy.with_candidates(candidates), self.goal_names
        if not policy.is_told:
            self._entry.check(candidates, is_told=False)
        self._shown_goals = self._entry.shown(candidates)
        self._reader = as_reader(policy, dict.fromkeys(names), self.action_space)
        world = PolicyWorld(names, self._reader, self._log_random)
        self._observer = PilotObserver(world, self._watcher.observer.prior, self.action_space)

    def _ask_policy(self, observation: Any, info: dict[str, Any], applied: Any) -> None:
        """Find what the policy would now do, and tell the observer. Nothing is kept of an answer with NaN."""
        self._distributions = None
        observations = self._entry.replaced(observation, self._shown_goals)
        self._masks = current_masks(self.env, info.get("action_mask"))
        distributions, memory = self._reader.read(observations, self._masks, self._memory)
        for part in by_goal(distributions):
            without_nan(part)
        if self._has_asked:
            self.observer.intervene(PilotState(distributions, applied))
        else:
            self.observer.reset(distributions)
        self._distributions, self._memory, self._has_asked = distributions, memory, True

    def _blended(self, pilot_action: Any, advised: Any) -> Any:
        if isinstance(self.action_space, gym.spaces.Box):
            pilot_action = pilot_action.clip(self.action_space.low, self.action_space.high)
            return (pilot_action + self._share * (advised - pilot_action)).astype(self.action_space.dtype)
        chosen = advised if self._rng.random() < self._share else pilot_action
        return int(chosen) if isinstance(self.action_space, gym.spaces.Discrete) else chosen
