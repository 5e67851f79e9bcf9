"""What every method of goal inference offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, SeenAction
from sips_gym.planning.action_names import describe_action, named_plans
from sips_gym.planning.arrays import Floats, labels_of, places_of
from sips_gym.planning.world import Transition, World
from sips_gym.text import first_few


class Observer(ABC):
    """Watches one agent in a world, and keeps a posterior over its goal. It is never told the goal.

    To write your own, define `reset`, `update`, `intervene` and `posterior`, and pass the class as
    `observer=`.

    The class is called with (world, prior), and with `seed` if it has such a parameter. Give it other
    settings with `functools.partial`. The posterior is copied at each step, so you may update it in place.
    `no_goal_probability`, `log_probability` and `step_likelihoods` are optional.

    Attributes:
        world: The model of the env.
        prior: The probability of each of `world.goal_names` at the start of an episode.
        log_probability: Of the last step, given those before it. It is low when no candidate goal
            explains the agent, and 0 after a reset.
        kind_names: A name for each entry of `kind_posterior`, or none if the observer has no kinds.
    """

    kind_names: Sequence[str] = ()
    _goal_names: Sequence[str] = ()  # from `name_goals`

    def __init__(self, world: World[Any], prior: Floats) -> None:
        self.world = world
        self.prior = prior
        self.log_probability = 0.0

    @abstractmethod
    def reset(self, state: Any) -> None:
        """Start an episode from a known state, forgetting the last."""

    @abstractmethod
    def update(self, action: SeenAction, state: Any) -> None:
        """Take in one step of the watched agent: its action, and the state after it.

        SIPS also takes None for what was not seen. The default filter takes `...` as the action, for any
        number of unseen steps, and the particle filter takes noisy `Features` as the state.
        """

    @abstractmethod
    def intervene(self, state: Any) -> None:
        """Take in a change of state that the agent did not cause. It is no evidence about the goal."""

    def observe(self, evidence: Evidence) -> None:
        """Take in any evidence, by way of `update` or `intervene`. A subclass writes only those."""
        if isinstance(evidence, Change):
            self.intervene(evidence.state)
        else:
            self.update(evidence.action, evidence.state)

    def add_log_likelihoods(self, values: ArrayLike | Mapping[str, float]) -> None:
        """Take in evidence from another source, such as gaze, speech or a language model.

        The posterior is multiplied by `exp(values)` and renormalised at once. The effect fades only as the
        agent may switch goals, and ends at the next reset.

        Args:
            values: The log likelihood of the evidence under each goal, up to a constant. -inf rules one out.
                They are in order, or by name in a dict or a Series.

        Raises:
            SipsGymError: If the shape is wrong, a value is NaN or +inf, or no goal would be left. The
                posterior is then as it was.
        """
        array = _checked(_in_order(values, self._names_shown()), len(self.prior))
        greatest = array.max()
        if greatest == -math.inf or not self._reweight(array - greatest):
            raise SipsGymError(
                f"the log likelihoods {array.tolist()!r:.80} rule out every goal that is still possible"
            )

    @property
    @abstractmethod
    def posterior(self) -> Floats:
        """The probability of each goal. Our own observers give a new array each time."""

    @property
    def states_visited(self) -> int:
        """How many states the observer has worked on since it was made: the paper's N."""
        return 0

    @property
    def no_goal_probability(self) -> float:
        """The probability that the agent pursues none of the candidates: 0 if the model has no such agent."""
        return 0.0

    @property
    def kind_posterior(self) -> Floats:
        """The probability of each kind in the observer's agent model."""
        raise SipsGymError("this observer has no agent kinds: use one of the SIPS observers")

    @property
    def step_likelihoods(self) -> Floats:
        """The probability of the last step under each goal, given the steps before it.

        The step multiplied the posterior by these. They are all 1 after a reset, and after a step that was
        no evidence.

        For a continuous action they are densities, and may exceed 1. On a path, they cover the whole stride
        so far.
        """
        raise SipsGymError(f"{type(self).__name__} does not say how probable a step was under each goal")

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        """Return, for each goal at least this probable, the steps that the agent is expected to take next.

        Asking does not affect the posterior.
        """
        raise SipsGymError('this observer does not predict plans here: "sips" does, given a model of the env')

    def predicted_actions(self, threshold: float = 0.1) -> dict[str, list[str]]:
        """Return `predicted_plans` in words: the names of the actions, by the name of the goal."""
        plans = self.predicted_plans(threshold)
        return named_plans(plans, self._names_shown(), partial(describe_action, self.world), self.world)

    def __repr__(self) -> str:
        try:
            return f"<{self._title()}: {ranked_goals(self.posterior, self._names_shown())}>"
        except (AttributeError, TypeError, ValueError):  # A user's observer may have no posterior yet.
            return f"<{self._title()}>"

    def _names_shown(self) -> Sequence[str]:
        return self._goal_names or self.world.goal_names

    def _title(self) -> str:
        return type(self).__name__

    def _reweight(self, log_likelihoods: Floats) -> bool:
        """Apply values whose greatest is 0, or change nothing and return False if no goal would be left."""
        raise SipsGymError(f"{type(self).__name__} must override add_log_likelihoods to take such evidence")


@runtime_checkable
class ObserverSettings(Protocol):
    """What makes an observer for each world that it is to watch."""

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> Observer:
        """Return an observer with these settings."""


def name_goals(observer: Observer, names: Sequence[str]) -> None:
    """Have an observer show its goals by an env's names for them, such as words in place of formulas."""
    observer._goal_names = names


def ranked_goals(posterior: Floats, goal_names: Sequence[str]) -> str:
    """List the likeliest goals with their probabilities.

    >>> ranked_goals(np.array([0.25, 0.75]), ["tea", "coffee"])
    'coffee 0.75, tea 0.25'
    """
    ranked = sorted(zip(posterior, goal_names, strict=True), key=lambda pair: -pair[0])
    return first_few([f"{name} {probability:.2f}" for probability, name in ranked])


def _in_order(values: Any, names: Sequence[str]) -> Any:
    """Return the values of a dict or a Series by goal, if its labels are their names."""
    labels = list(values) if isinstance(values, Mapping) else labels_of(values)
    places = None if labels is None else places_of(names, labels, "log likelihoods")
    return values if labels is None or places is None else [values[labels[place]] for place in places]


def _checked(values: ArrayLike, goals: int) -> Floats:
    """Return log likelihoods as an array of floats, or raise if they are not one number for each goal."""
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise SipsGymError(
            f"log likelihoods must be numbers, one for each goal, not {values!r:.80}"
        ) from None
    if array.shape != (goals,):
        raise SipsGymError(
            f"log likelihoods must have shape ({goals},), one for each of goal_names, not {array.shape}"
        )
    if not (array < math.inf).all():
        raise SipsGymError(f"log likelihoods cannot be NaN or +inf, but are {array.tolist()!r:.80}")
    return array
