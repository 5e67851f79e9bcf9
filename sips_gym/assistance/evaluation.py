"""Compares helpers on the same held-out episodes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.assistance.arguments import EnvSource
from sips_gym.assistance.envs.env import AssistanceEnv, set_time_limit
from sips_gym.assistance.helper import Helper, form_of, runners_of
from sips_gym.assistance.knowledge import Knowledge, make_helper_env, with_split
from sips_gym.assistance.planning_helper import PlanningHelper
from sips_gym.assistance.scores import NO_HELPER, Evaluation, Outcomes
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.arrays import Floats
from sips_gym.policies.runner import PolicyRunner

_MOST_STEPS = 1000  # by default, so that an evaluation ends even if a user's env never does
_WITH_PRIOR = "planning helper with the prior"


def evaluate_helpers(
    env: EnvSource,
    helpers: Mapping[str, Helper] | None = None,
    *,
    episodes: int = 200,
    seed: int = 0,
    baselines: bool = True,
    max_steps: int | None = None,
    **arguments: Any,
) -> Evaluation:
    """Measure how soon the principal finishes with no helper, and with each of some helpers.

    All get the same episodes: the same starts, goals and random stream of the principal. In our own envs
    they are of the "test" split, which training on the "train" split never draws. Policies act
    deterministically, and a recurrent one keeps its memory through an episode.

    A model's `VecNormalize` is applied. In your own env of two agents, "no helper" takes action 0, and
    success is `info["is_success"]` or else termination. The planning helper with the prior can do worse than
    no helper.

    Args:
        env: As for `make_helper_env`.
        helpers: The helpers to compare, by name.
        episodes: How many episodes each policy plays.
        seed: The seed of the episodes.
        baselines: Whether to add "random helper", and in a PDDL env "planning helper" and "planning
            helper with the prior": a `PlanningHelper` with SIPS, and one that infers nothing.
        max_steps: Where to cut an episode off, if the env has no time limit before that. By default it is
            1,000, or the time limit that `make_helper_env` gives an `AssistanceEnv` if that is less.
        **arguments: As for `make_helper_env`, such as `principal` and `watch`.

    Example:
        >>> result = evaluate_helpers("sips_gym/AssistBlockWords-v0", episodes=10)
        >>> result.saving("planning helper").low > 0
        True
    """
    check_integer("episodes", episodes, 1)
    check_integer("seed", seed)
    check_integer("max_steps", limit := _MOST_STEPS if max_steps is None else max_steps, 1)
    arguments = with_split("test", arguments)

    def make(knows: Knowledge, form: str | None = None) -> gym.Env[Any, Any]:
        made = make_helper_env(env, knows, **{**arguments, "form": form or arguments.get("form")})
        if max_steps is not None and isinstance(made.unwrapped, AssistanceEnv):
            set_time_limit(made.unwrapped, max_steps)
        return made

    envs = {NO_HELPER: make("nothing")}
    compared = {NO_HELPER: Helper(_idle)}
    if baselines:
        compared["random helper"] = Helper(partial(_Random, seed=seed))
        if isinstance(envs[NO_HELPER].unwrapped, AssistanceEnv):
            compared["planning helper"] = Helper(PlanningHelper, "sips")
            compared[_WITH_PRIOR] = Helper(PlanningHelper, "prior")
    if not isinstance(helpers := helpers or {}, Mapping):
        raise SipsGymError(
            f"give helpers by name, as in {{'PPO': Helper(model, 'sips')}}, not {helpers!r:.60}"
        )
    for name, helper in helpers.items():
        if name in compared and name != _WITH_PRIOR:  # Programs may have added that row themselves.
            raise SipsGymError(f"the name {name!r} is taken by a baseline")
        if not isinstance(helper, Helper):
            raise SipsGymError(f"give {name!r} as Helper(policy, knows), not as {helper!r:.60}")
        compared[name] = helper

    # Everything is built first, so that a policy that does not fit is refused before any episode is played.
    for name, helper in compared.items():
        if name not in envs:
            envs[name] = make(helper.knows, form_of(helper))
    runners = {name: runners_of(helper, envs[name], name) for name, helper in compared.items()}
    outcomes, returns = {}, {}
    for name, runs in runners.items():
        with envs.pop(name) as made:
            outcomes[name], returns[name] = _play_episodes(made, runs, episodes, seed, limit)
    return Evaluation(outcomes, returns)


def _play_episodes(
    env: gym.Env[Any, Any], runners: Sequence[PolicyRunner], episodes: int, seed: int, max_steps: int
) -> tuple[Outcomes, Floats]:
    """Play the same episodes with each runner, and return their outcomes and the helper's returns."""
    seeds = np.random.SeedSequence(seed).generate_state(episodes).tolist()
    results = np.array([[_play(env, runner, each, max_steps) for each in seeds] for runner in runners], float)
    return Outcomes(results[..., 0], results[..., 1]), results[..., 2]


def _play(env: gym.Env[Any, Any], runner: PolicyRunner, seed: int, max_steps: int) -> tuple[int, bool, float]:
    """Return the principal's turns, whether it reached its goal, and the helper's return."""
    masks, total = env.get_wrapper_attr("action_masks"), 0.0
    observation, _ = env.reset(seed=seed)
    runner.reset()
    for _ in range(max_steps):
        observation, reward, terminated, truncated, info = env.step(runner(observation, masks()))
        total += float(reward)
        if terminated or truncated:
            break
    return env.get_wrapper_attr("principal_turns"), info.get("is_success", terminated), total


def _idle(env: gym.Env[Any, Any]) -> Callable[[Any], Any]:
    """Return the policy that takes the action nearest to zero, which in most envs does nothing."""
    action = _zero(env.action_space)
    return lambda observation: action


def _zero(space: gym.Space[Any]) -> Any:
    if isinstance(space, gym.spaces.Discrete):
        return 0 if space.contains(0) else space.start
    if isinstance(space, gym.spaces.Box):
        return np.zeros(space.shape, space.dtype).clip(space.low, space.high)
    if space.shape is None:
        raise SipsGymError(f"a helper's action must be a number or an array, not of {space}")
    return np.zeros(space.shape, space.dtype)


class _Random:
    """Picks uniformly among the actions that apply, including waiting."""

    def __init__(self, env: gym.Env[Any, Any], seed: int) -> None:
        self._space, self._rng = copy.deepcopy(env.action_space), np.random.default_rng([seed, 1])
        self._space.seed(seed)

    def predict(self, observation: Any, action_masks: NDArray[np.bool_] | None) -> tuple[Any, None]:
        if action_masks is None:
            return self._space.sample(), None
        return getattr(self._space, "start", 0) + self._rng.choice(np.flatnonzero(action_masks)), None
