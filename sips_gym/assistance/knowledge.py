"""What a helper is told about the goal."""

from __future__ import annotations

from typing import Any, SupportsFloat, TypeAlias

import gymnasium as gym
import numpy as np

from sips_gym.assistance.arguments import EnvSource, env_and_options
from sips_gym.assistance.envs.env import AssistanceEnv, set_time_limit
from sips_gym.assistance.envs.principals import takes_goal
from sips_gym.assistance.envs.two_agents import HelperEnv, as_game
from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.inference.custom import AnyObserver
from sips_gym.inference.likelihoods.uninformative import Uninformative
from sips_gym.observers import OBSERVERS
from sips_gym.planning.arrays import Floats
from sips_gym.wrappers.adapters.layers import wrappers_of
from sips_gym.wrappers.adapters.spatial import Position
from sips_gym.wrappers.base import PosteriorWrapper
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper
from sips_gym.wrappers.posterior_observation import GoalPosteriorObservation

Knowledge: TypeAlias = AnyObserver
"""One of "nothing", "prior", "goal" and "random goal", or an observer's name or settings."""

_WITHOUT_INFERENCE = ("nothing", "prior", "goal", "random goal")
# With `watch`, these go to the wrapper even if the env has a parameter of the same name.
_RESERVED = ("goals", "prior", "world", "position", "state", "max_goals", "obstacles", "cell_size")
_TWO_AGENTS = (
    "For an env of two agents, say which is the principal with watch=, and who plays it with principal="
)


def make_helper_env(
    env: EnvSource,
    knows: Knowledge = "sips",
    *,
    form: str | None = None,
    watch: Any = None,
    helper_position: Position | None = None,
    **arguments: Any,
) -> gym.Env[Any, Any]:
    """Make an env for a helper, whose observation ends with what it knows of the principal's goal.

    Args:
        env: An id, or a function that returns an env: an assistance env or, with `watch`, any env of two
            agents, from PettingZoo or with `Tuple` actions. An `AssistanceEnv` is given a time limit if it
            has none.
        knows: An observer, such as "sips", for its posterior. "prior", "goal" and "random goal" give the
            same features from the prior, the true goal or a goal drawn at random. "nothing" adds none.
        form: As for `GoalPosteriorObservation`. By default it is "posterior" for an `AssistanceEnv` with
            fixed candidates and with `policy`, and otherwise "expected".
        watch: Which of the two agents is the principal: its index, or its name in PettingZoo.
        helper_position: With `position`, a function of the unwrapped env and the helper's own observation,
            which gives the point that goals are described from. By default it is `position`, if the two
            agents' observations have the same space.
        **arguments: For `GoalInferenceWrapper`, such as `goals`, `position` and `policy`, or else for the
            env, such as `principal`, `split` and `render_mode`. With `watch`, `principal` is required.
            `observer` is what `knows="sips"` stands for. An env that accepts one of the wrapper's arguments
            keeps it, unless `watch` is given and it describes the task, as `goals`, `prior` and `world` do.
    """
    if isinstance(knows, str) and knows not in (*_WITHOUT_INFERENCE, *OBSERVERS):
        raise unknown_name("kind of knowledge", knows, (*_WITHOUT_INFERENCE, *OBSERVERS))
    if not isinstance(env, str) and not callable(env):
        raise SipsGymError(f"give the env as an id or as a function that makes it, not as {env!r:.60}")
    if "show_goal" in arguments:
        raise SipsGymError('to show a helper the goal, pass knows="goal" and not show_goal')
    if watch is not None:
        made = _two_agent_env(env, knows, watch, helper_position, arguments)
    elif helper_position is None:
        made = _assistance_env(env, knows, arguments)
    else:
        raise SipsGymError(f"an assistance env takes no helper_position. {_TWO_AGENTS}")
    if knows == "nothing":
        return made
    if knows in ("goal", "random goal"):
        made = _KnownGoal(made, is_true=knows == "goal")
    return GoalPosteriorObservation(made, form or made.get_wrapper_attr("goal_form"))


def with_split(split: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Return arguments for `make_helper_env` with a default split. Users' two-agent envs have no splits."""
    return {"split": split, **arguments} if arguments.get("watch") is None else arguments


def _assistance_env(env: EnvSource, knows: Knowledge, arguments: dict[str, Any]) -> gym.Env[Any, Any]:
    made, options = env_and_options(env, arguments, hint=f". {_TWO_AGENTS}")
    if not isinstance(made, gym.Env) or not hasattr(made.unwrapped, "principal_turns"):
        raise SipsGymError(
            f"this needs an assistance env, such as sips_gym/AssistBlockWords-v0, not {made}. {_TWO_AGENTS}"
        )
    if options.get("policy") is not None:
        raise SipsGymError("in an assistance env, policy= would watch the helper's actions: leave it out")
    has_time_limit = any(isinstance(layer, gym.wrappers.TimeLimit) for layer in wrappers_of(made))
    if isinstance(made.unwrapped, AssistanceEnv) and not has_time_limit:
        set_time_limit(made.unwrapped)
    return made if knows == "nothing" else _watched(made, knows, options)


def _two_agent_env(
    env: EnvSource, knows: Knowledge, watch: Any, helper_position: Position | None, arguments: dict[str, Any]
) -> gym.Env[Any, Any]:
    if (principal := arguments.pop("principal", None)) is None:
        raise SipsGymError(f"pass principal=, a policy or a function that plays the agent {watch!r}")
    source, options = env_and_options(env, arguments, _RESERVED)
    game = as_game(source)
    if knows != "nothing" or takes_goal(principal):
        game = _watched(game, knows, {**options, "watch": watch})
    made = HelperEnv(game, watch, principal, options.get("position"), helper_position)
    if options.get("policy") is not None:  # There is no model of the env to describe goals by.
        made.goal_form = "posterior"
    return made


def _watched(env: gym.Env[Any, Any], knows: Knowledge, options: dict[str, Any]) -> GoalInferenceWrapper:
    if knows in _WITHOUT_INFERENCE:
        options = {**options, "observer": Uninformative(), "diagnostics": (), "noise": None}
    elif knows != "sips":
        options = {**options, "observer": knows}
    return GoalInferenceWrapper(env, **options)


class _KnownGoal(PosteriorWrapper, gym.utils.RecordConstructorArgs):
    """Replaces the posterior with a point mass on the true goal, or on a goal drawn at random."""

    def __init__(self, env: gym.Env[Any, Any], is_true: bool) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, is_true=is_true)
        PosteriorWrapper.__init__(self, env)
        self._is_true = is_true
        self.goal_posterior: Floats = self.env.get_wrapper_attr("goal_posterior")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        if not self._is_true:
            self._drawn = int(self.np_random.integers(len(self.env.get_wrapper_attr("goal_names"))))
        return observation, self._with_known_goal(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._with_known_goal(info)

    def _with_known_goal(self, info: dict[str, Any]) -> dict[str, Any]:
        goal = self.env.get_wrapper_attr("env_goal")(info) if self._is_true else self._drawn
        if goal is None:
            raise SipsGymError(
                'knows="goal" needs a true goal among the candidates: an env that gives info["true_goal"], '
                "or a principal that is a function of (observation, goal)"
            )
        self.goal_posterior = np.zeros(self._posterior_length)
        self.goal_posterior[goal] = 1
        return {**info, "goal_posterior": self.goal_posterior, "goal_entropy": 0.0}
