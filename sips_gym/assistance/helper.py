"""A helper as `evaluate_helpers` takes it: its policies, and what they are told."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import gymnasium as gym

from sips_gym.assistance.bound import BoundToEnv, rebound
from sips_gym.assistance.knowledge import Knowledge
from sips_gym.assistance.posterior_policy import PosteriorPolicy
from sips_gym.errors import SipsGymError
from sips_gym.policies.callables import Predictor
from sips_gym.policies.forms import as_policy, is_policy
from sips_gym.policies.models import trained_form
from sips_gym.policies.runner import PolicyRunner

PolicySource: TypeAlias = Predictor | Callable[[gym.Env[Any, Any]], Predictor | Callable[[Any], Any]]

_SCRIPTED = "For a function of the observation, write Helper.scripted(f) and not Helper(f)"


@dataclass(frozen=True)
class Helper:
    """A helper to evaluate.

    Attributes:
        policy: A Stable-Baselines3 model, or a function that makes such a policy from the env, as
            `PlanningHelper` does. Or a list of them, one for each training run. A `PlanningHelper` or
            `PosteriorPolicy` that was made for one env is moved to the env of the evaluation.
        knows: What it is told of the goal, at the end of its observation, as for `make_helper_env`.
        form: The form in which it is told. By default it is the one that `train_helper` recorded in the
            model, or else the env's.
    """

    policy: PolicySource | Sequence[PolicySource]
    knows: Knowledge = "nothing"
    form: str | None = None

    def __post_init__(self) -> None:
        if not self.runs or not all(isinstance(run, Predictor) or callable(run) for run in self.runs):
            raise SipsGymError(
                f"a helper's policy needs a predict method, as a loaded model has, but is {self.policy!r:.60}"
            )
        form_of(self)

    @classmethod
    def scripted(
        cls, function: Callable[..., Any], knows: Knowledge | None = None, form: str | None = None
    ) -> Helper:
        """Return the helper that a function plays.

        Args:
            function: It returns an action. A function of (observation) is given what a trained helper would
                see. One of (observation, goal) is hedged over the posterior by a `PosteriorPolicy`.
            knows: As for the class. By default it is "sips" for a function that takes a goal.
            form: As for the class.
        """
        if as_policy(function).is_told:
            return cls(partial(PosteriorPolicy, policy=function), knows or "sips", form or "posterior")
        return cls(
            function if isinstance(function, Predictor) else lambda env: function, knows or "nothing", form
        )

    @property
    def runs(self) -> Sequence[PolicySource]:
        """The policy of each training run."""
        return self.policy if isinstance(self.policy, Sequence) else [self.policy]


def form_of(helper: Helper) -> str | None:
    """Return the form that a helper must be shown, or None if it does not say. Raise if it names two."""
    forms = {helper.form, *map(trained_form, helper.runs)} - {None}
    if len(forms) > 1:
        raise SipsGymError(
            f"a helper is shown the one form that it was trained with, but has {sorted(map(str, forms))}: "
            "leave out form, and give models of different forms as separate helpers"
        )
    return next(iter(forms), None)


def runners_of(helper: Helper, env: gym.Env[Any, Any], name: str) -> list[PolicyRunner]:
    """Return a runner for each of a helper's runs, or raise if one does not fit the env."""
    remedy = f"{name!r} must be given the env, the `knows` and the `form` that it was trained with"
    spaces = env.observation_space, env.action_space
    return [PolicyRunner(_policy_in(env, run, name), spaces, remedy) for run in helper.runs]


def _policy_in(env: gym.Env[Any, Any], source: PolicySource, name: str) -> Any:
    if isinstance(source, BoundToEnv):
        return rebound(source, env)
    if isinstance(source, Predictor) and not isinstance(source, type):
        return source
    try:
        policy = source(env)
    except SipsGymError:
        raise
    except Exception as error:
        raise SipsGymError(f"calling {name!r} with the env raised {error!r:.200}. {_SCRIPTED}") from error
    if not is_policy(policy):
        raise SipsGymError(f"calling {name!r} with the env gave {policy!r:.60}, and no policy. {_SCRIPTED}")
    return policy
