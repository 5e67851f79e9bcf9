"""Compares helpers on the same held-out episodes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.assistance.envs.env import AssistanceEnv
from sips_gym.assistance.knowledge import EnvSource, Knowledge, make_helper_env, with_split
from sips_gym.assistance.planning_helper import PlanningHelper
from sips_gym.assistance.scores import NO_HELPER, Evaluation, Outcomes
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.arrays import Floats
from sips_gym.policies.callables import Predictor
from sips_gym.policies.runner import PolicyRunner

PolicySource: TypeAlias = Predictor | Callable[[gym.Env[Any, Any]], Predictor | Callable[[Any], Any]]


@dataclass(frozen=True)
class Helper:
    """A helper to evaluate.

    Attributes:
        policy: A Stable-Baselines3 model, or a function that makes such a policy from the env, as
            `PlanningHelper` does. Or a list of them, one for each training run.
        knows: What it is told of the goal, at the end of its observation, as for `make_helper_env`.
        form: The form in which it is told, if not the env's default.
    """

    policy: PolicySource | Sequence[PolicySource]
    knows: Knowledge = "nothing"
    form: str | None = None

    def __post_init__(self) -> None:
        if not self.runs or not all(isinstance(run, Predictor) or callable(run) for run in self.runs):
            raise SipsGymError(
                f"a helper's policy needs a predict method, as a loaded model has, but is {self.policy!r:.60}"
            )

    @property
    def runs(self) -> Sequence[PolicySource]:
        """The policy of each training run."""
        return self.policy if isinstance(self.policy, Sequence) else [self.policy]


def evaluate_helpers(
    env: EnvSource,
    helpers: Mapping[str, Helper] | None = None,
    *,
    episodes: int = 200,
    seed: int = 0,
    baselines: bool = True,
    max_steps: int = 1000,
    **arguments: Any,
) -> Evaluation:
    """Measure how soon the principal finishes with no helper, and with each of some helpers.

    All get the same episodes: the same starts, goals and random stream of the principal. In our own envs
    they are of the "test" split, which training on the "train" split never draws. Policies act
    deterministically, and a recurrent one keeps its memory through an episode.

    Args:
        env: As for `make_helper_env`.
        helpers: The helpers to compare, by name.
        episodes: How many episodes each policy plays.
        seed: The seed of the episodes.
        baselines: Whether to add "random helper", and in a PDDL env "planning helper": a `PlanningHelper`
            with SIPS.
        max_steps: Where to cut an episode off, if the env has no time limit before that.
        **arguments: As for `make_helper_env`, such as `principal` and `watch`.

    Example:
        >>> result = evaluate_helpers("sips_gym/AssistBlockWords-v0", episodes=10)
        >>> result.saving("planning helper").low > 0
        True
    """
    check_integer("episodes", episodes, 1)
    check_integer("seed", seed)
    check_integer("max_steps", max_steps, 1)
    make = partial(make_helper_env, env, **with_split("test", arguments))
    envs = {NO_HELPER: make(knows="nothing")}
    compared = {NO_HELPER: Helper(_idle)}
    if baselines:
        compared["random helper"] = Helper(partial(_Random, seed=seed))
        if isinstance(envs[NO_HELPER].unwrapped, AssistanceEnv):
            compared["planning helper"] = Helper(PlanningHelper, "sips")
    if not isinstance(helpers := helpers or {}, Mapping):
        raise SipsGymError(
            f"give helpers by name, as in {{'PPO': Helper(model, 'sips')}}, not {helpers!r:.60}"
        )
    for name, helper in helpers.items():
        if name in compared:
            raise SipsGymError(f"the name {name!r} is taken by a baseline")
        if not isinstance(helper, Helper):
            raise SipsGymError(f"give {name!r} as Helper(policy, knows), not as {helper!r:.60}")
        compared[name] = helper

    # Everything is built first, so that a policy that does not fit is refused before any episode is played.
    for name, helper in compared.items():
        if name not in envs:
            envs[name] = make(knows=helper.knows, form=helper.form or arguments.get("form"))
    runners = {name: [runner_of(run, envs[name], name) for run in h.runs] for name, h in compared.items()}
    outcomes, returns = {}, {}
    for name, runs in runners.items():
        with envs.pop(name) as made:
            outcomes[name], returns[name] = play_episodes(made, runs, episodes, seed, max_steps)
    return Evaluation(outcomes, returns)


def play_episodes(
    env: gym.Env[Any, Any],
    runners: Sequence[PolicyRunner],
    episodes: int,
    seed: int = 0,
    max_steps: int = 1000,
) -> tuple[Outcomes, Floats]:
    """Play the same episodes with each runner, and return their outcomes and the helper's returns."""
    seeds = np.random.SeedSequence(seed).generate_state(episodes).tolist()
    results = np.array([[_play(env, runner, each, max_steps) for each in seeds] for runner in runners], float)
    return Outcomes(results[..., 0], results[..., 1]), results[..., 2]


def runner_of(source: PolicySource, env: gym.Env[Any, Any], name: str) -> PolicyRunner:
    """Return the runner of one of a helper's runs, or raise if it does not fit the env."""
    policy = source(env) if isinstance(source, type) or not isinstance(source, Predictor) else source
    remedy = f"{name!r} must be given the env, the `knows` and the `form` that it was trained with"
    return PolicyRunner(policy, (env.observation_space, env.action_space), remedy)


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
