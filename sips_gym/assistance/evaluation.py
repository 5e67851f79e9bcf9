"""Compares helpers on the same unseen episodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.assistance.envs.principals import GreedyPolicy, Policy
from sips_gym.assistance.knowledge import EnvSource, Knowledge, assistance_env, make_helper_env
from sips_gym.assistance.planning_helper import PlanningHelper
from sips_gym.assistance.scores import NO_HELPER, Evaluation, Outcomes
from sips_gym.errors import SipsGymError, check_integer

PolicySource: TypeAlias = Policy | Callable[[gym.Env[Any, Any]], Policy]


@dataclass(frozen=True)
class Helper:
    """A helper to evaluate.

    Attributes:
        policy: A Stable-Baselines3 model, or a function that makes such a policy from the env, as
            `PlanningHelper` does. Or a list of them, one for each training run.
        knows: What ends its observation, as for `make_helper_env`.
    """

    policy: PolicySource | Sequence[PolicySource]
    knows: Knowledge = "nothing"

    def __post_init__(self) -> None:
        if not self.runs or not all(isinstance(run, Policy) or callable(run) for run in self.runs):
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

    All get the same episodes: the same starts, goals and random stream of the principal. The starts are those
    of the "test" split, which training on the "train" split never draws. Policies act deterministically.

    Args:
        env: As for `make_helper_env`.
        helpers: By name.
        episodes: How many episodes each policy plays.
        seed: The seed of the episodes.
        baselines: Whether to add "random helper", and "planning helper": a `PlanningHelper` with SIPS.
        max_steps: Where to cut an episode off, if the env has no time limit before that.
        **arguments: For the env, such as `principal`.

    Example:
        >>> result = evaluate_helpers("sips_gym/AssistBlockWords-v0", episodes=10)
        >>> result.saving("planning helper").low > 0
        True
    """
    check_integer("episodes", episodes, 1)
    check_integer("seed", seed)
    check_integer("max_steps", max_steps, 1)
    entrants = {NO_HELPER: Helper(_Idle())}
    if baselines:
        entrants |= {
            "random helper": Helper(_Random(seed)),
            "planning helper": Helper(PlanningHelper, "sips"),
        }
    if not isinstance(helpers := helpers or {}, Mapping):
        raise SipsGymError(
            f"give helpers by name, as in {{'PPO': Helper(model, 'sips')}}, not {helpers!r:.60}"
        )
    for name, helper in helpers.items():
        if name in entrants:
            raise SipsGymError(f"the name {name!r} is taken by a baseline")
        if not isinstance(helper, Helper):
            raise SipsGymError(f"give {name!r} as Helper(policy, knows), not as {helper!r:.60}")
        entrants[name] = helper

    # Everything is built first, so that a policy that does not fit is refused before any episode is played.
    envs = {
        name: make_helper_env(env, h.knows, **{"split": "test", **arguments}) for name, h in entrants.items()
    }
    policies = {name: [_greedy(run, envs[name], name) for run in h.runs] for name, h in entrants.items()}
    seeds, outcomes = np.random.SeedSequence(seed).generate_state(episodes).tolist(), {}
    for name, runs in policies.items():
        with envs.pop(name) as made:
            results = np.array([[_play(made, run, each, max_steps) for each in seeds] for run in runs], float)
        outcomes[name] = Outcomes(results[..., 0], results[..., 1])
    return Evaluation(outcomes)


def _greedy(source: PolicySource, env: gym.Env[Any, Any], name: str) -> GreedyPolicy:
    policy = source(env) if isinstance(source, type) or not isinstance(source, Policy) else source
    remedy = f"{name!r} must be given the env and the `knows` that it was trained with"
    return GreedyPolicy(policy, (env.observation_space, env.action_space), remedy)


def _play(env: gym.Env[Any, Any], policy: GreedyPolicy, seed: int, max_steps: int) -> tuple[int, bool]:
    """Return the principal's turns, and whether it reached its goal."""
    bare, turns = assistance_env(env), 0
    observation, _ = env.reset(seed=seed)
    for _ in range(max_steps):
        observation, _, terminated, truncated, _ = env.step(policy(observation, bare.action_masks()))
        turns += len(bare.turns) - 1
        if terminated or truncated:
            break
    return turns, terminated


class _Idle:
    def predict(self, observation: Any, deterministic: bool) -> tuple[int, None]:
        return 0, None


class _Random:
    """Picks among the actions that apply, and waiting, with equal chances."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 1])

    def predict(
        self, observation: Any, deterministic: bool, action_masks: NDArray[np.bool_]
    ) -> tuple[int, None]:
        return int(self._rng.choice(np.flatnonzero(action_masks))), None
