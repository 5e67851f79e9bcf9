"""The likelihood of an action, for an agent that follows a given policy more or less closely.

An agent of sharpness s acts in proportion to the policy's probabilities to the power s. On a share of its
steps, its lapse rate, it acts at random instead. There is a mode for each pair of a sharpness and a lapse
rate, and a last one for an agent that has no goal and always acts at random.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Protocol, runtime_checkable

import numpy as np

from sips_gym.errors import SipsGymError, check_number
from sips_gym.inference.filter import GoalFilter
from sips_gym.inference.forward import Modes
from sips_gym.inference.likelihoods.actions import ActionLikelihood
from sips_gym.inference.saved import savable
from sips_gym.inference.settings import FilterSettings
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World

SHARPNESSES: Floats = np.exp2(np.arange(-3.0, 11.0))  # wide enough for Q-values, whose scale is the rewards'
NO_GOAL = "no goal"
GAVE_NAN = "the policy gave NaN. Is there one in the observation, or in its weights?"
_MOST_LOG_DENSITY = 400.0  # finite, since a policy with no spread has an infinite density
_NO_MODEL = (
    'with policy= there is no model of the env, so nothing can plan in it: use observer="sips", with no '
    "goal_unreachable and no noise but missing steps, and let the policy itself act"
)


class ActionDistributions(Protocol):
    """A policy's distribution over actions in one state, under each goal."""

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        """Return the log of the action's probability or density, with shape (sharpnesses, goals)."""


class PolicyReader(Protocol):
    """A policy that can pursue each goal."""

    def read(self, observations: Sequence[Any], masks: Any, memory: Any) -> tuple[ActionDistributions, Any]:
        """Return what it would do, and its recurrent state for the next step. That is None at the first."""


@dataclass(frozen=True, eq=False)
class PolicyInput:
    """What the policy would be shown under each goal. None of it depends on the true goal."""

    observations: Sequence[Any]
    masks: Any


@runtime_checkable
class KnowsPolicy(Protocol):
    """What the likelihood needs of a world.

    Attributes:
        log_random: The log of each action's probability or density, for an agent that acts at random.
    """

    log_random: float

    def score_action(self, state: PolicyInput, action: Any, memory: Any) -> tuple[Floats, Any]:
        """Return an action's log likelihood, of shape (sharpnesses, goals), and the policy's memory."""


def without_nan(values: Floats) -> Floats:
    """Return what was computed from a policy's output, or raise if it holds NaN."""
    if np.isnan(values).any():
        raise SipsGymError(GAVE_NAN)
    return values


class PolicyWorld(World[PolicyInput]):
    """Stands for an env whose rules are not known, but in which a policy can pursue each goal."""

    def __init__(self, goal_names: Sequence[str], reader: PolicyReader, log_random: float) -> None:
        self.goal_names, self.reader, self.log_random = tuple(goal_names), reader, log_random

    def score_action(self, state: PolicyInput, action: Any, memory: Any) -> tuple[Floats, Any]:
        distributions, memory = self.reader.read(state.observations, state.masks, memory)
        return without_nan(distributions.log_likelihoods(action, SHARPNESSES)), memory

    def transitions(self, state: PolicyInput) -> NoReturn:
        raise SipsGymError(_NO_MODEL)

    def new_state_graph(self) -> NoReturn:
        raise SipsGymError(_NO_MODEL)

    def features(self, state: PolicyInput) -> NoReturn:
        raise SipsGymError(_NO_MODEL)

    def is_goal(self, state: PolicyInput, goal: int) -> bool:
        return False


@savable
@dataclass(frozen=True, kw_only=True)
class PolicySIPS(FilterSettings):
    """The settings of the observer for `policy=`. The defaults are those of `observer="sips"` there.

    Attributes:
        goal_switch: The probability, at each step, that the agent draws a new goal from the prior.
        lapses: The lapse rates that an agent may have. They are equally likely.
        sharpness_weights: How common each sharpness is, from 1/8 up to 1,024 in powers of two.
        no_goal: The prior probability of an agent that always acts at random.
    """

    goal_switch: float = 0.005
    lapses: Sequence[float] = (0.01, 0.1, 0.3)
    sharpness_weights: Sequence[float] = (1.0,) * len(SHARPNESSES)
    no_goal: float = 0.02

    fit_ranges: ClassVar = {
        "goal_switch": (1e-4, 0.9),
        "lapses": (1e-3, 0.9),
        "sharpness_weights": (1e-3, 1e3),
    }

    def __post_init__(self) -> None:
        check_number("goal_switch", self.goal_switch, 0, 1)
        check_number("no_goal", self.no_goal, 0, 1, ends="[)")
        for name, most in (("lapses", 1), ("sharpness_weights", math.inf)):
            if np.ndim(values := getattr(self, name)) != 1 or not len(values):
                raise SipsGymError(f"{name} must be a list of numbers, not {values!r}")
            for value in values:
                check_number(f"each of {name}", value, 0, most, ends="()")
            object.__setattr__(self, name, tuple(values))
        if len(self.sharpness_weights) != len(SHARPNESSES):
            raise SipsGymError(f"sharpness_weights needs {len(SHARPNESSES)} numbers, one for each sharpness")

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> PolicyObserver:
        if not isinstance(world, KnowsPolicy):
            raise SipsGymError("PolicySIPS needs a policy that can pursue each goal: pass policy=")
        return PolicyObserver(world, prior, PolicyLikelihood(world, self))

    @cached_property
    def _modes(self) -> Modes:
        """In the order of an array of shape (lapses, sharpnesses), and then the mode with no goal."""
        weights = np.tile(self.sharpness_weights, len(self.lapses))
        return Modes(
            prior=[*((1 - self.no_goal) * weights / weights.sum()), self.no_goal],
            has_goal=[True] * len(weights) + [False],
            kinds=[*range(len(SHARPNESSES))] * len(self.lapses) + [len(SHARPNESSES)],
            kind_names=(*(f"sharpness {sharpness:g}" for sharpness in SHARPNESSES), NO_GOAL),
            goal_switch=self.goal_switch,
        )


class LapseMixture:
    """Mixes the likelihood of following a policy with that of acting at random, at each of some rates."""

    def __init__(self, lapses: Sequence[float], log_random: float) -> None:
        rates = np.array(lapses)[:, None, None]
        self._log_lapse, self._log_no_lapse = np.log(rates) + log_random, np.log1p(-rates)
        self._log_random = log_random

    def log_likelihoods(self, following: Floats) -> Floats:
        """Return the rows of an action's log likelihoods at each rate, and then a row for no goal."""
        rows, goals = following.shape
        with_goal = np.logaddexp(self._log_lapse, self._log_no_lapse + following.clip(max=_MOST_LOG_DENSITY))
        log_likelihoods = np.full((len(with_goal) * rows + 1, goals), self._log_random)
        log_likelihoods[:-1] = with_goal.reshape(-1, goals)
        return log_likelihoods


class PolicyLikelihood(ActionLikelihood):
    """Asks the policy what it would do under each goal."""

    def __init__(self, world: KnowsPolicy, settings: PolicySIPS) -> None:
        self._world, self.modes, self.lapses = world, settings._modes, settings.lapses
        self._lapsing = LapseMixture(settings.lapses, world.log_random)

    def reset(self, state: PolicyInput | None) -> None:
        super().reset(state)
        self._memory = None

    def log_likelihoods(self, state: PolicyInput, action: Any) -> Floats:
        following, self._memory = self._world.score_action(state, action, self._memory)
        return self._lapsing.log_likelihoods(following)


class PolicyObserver(GoalFilter):
    """The filter on a `PolicyLikelihood`, which also reports how closely the agent follows the policy.

    Its kinds of agent are one for each of `sharpnesses`, and then the one that has no goal.
    """

    sharpnesses = tuple(SHARPNESSES.tolist())

    def __init__(self, world: World[Any], prior: Floats, likelihood: PolicyLikelihood) -> None:
        super().__init__(world, prior, likelihood)
        self._lapses = likelihood.lapses

    @property
    def sharpness(self) -> float:
        """The geometric mean of the sharpness: 1 for the policy itself, and high for its best action."""
        return math.exp(np.average(np.log(SHARPNESSES), weights=self.kind_posterior[:-1]))

    @property
    def lapse(self) -> float:
        """The expected share of steps on which the agent picks any action instead."""
        by_lapse = self._shown.weights[:-1].reshape(len(self._lapses), -1).sum(axis=1)
        return float(np.average(self._lapses, weights=by_lapse))
