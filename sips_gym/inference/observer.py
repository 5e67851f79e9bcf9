"""What every method of goal inference offers."""

import math
from abc import ABC, abstractmethod
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, SeenAction
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import Transition, World


class Observer(ABC):
    """Watches one agent in a world, and keeps a posterior over its goal. It is never told the goal.

    Attributes:
        log_probability: Of the last step, given those before it. It is low when no candidate goal
            explains the agent, and 0 after a reset.
    """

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

    def add_log_likelihoods(self, values: ArrayLike) -> None:
        """Take in evidence from another source, such as gaze, speech or a language model.

        The posterior is multiplied by `exp(values)` and renormalised at once. The effect fades only as the
        agent may switch goals, and ends at the next reset.

        Args:
            values: The log likelihood of the evidence under each goal, up to a constant. -inf rules one out.

        Raises:
            SipsGymError: If the shape is wrong, a value is NaN or +inf, or no goal would be left. The
                posterior is then as it was.
        """
        array = _checked(values, len(self.prior))
        greatest = array.max()
        if greatest == -math.inf or not self._reweight(array - greatest):
            raise SipsGymError(
                f"the log likelihoods {array.tolist()!r:.80} rule out every goal that is still possible"
            )

    @property
    @abstractmethod
    def posterior(self) -> Floats:
        """The probability of each goal, in a new array."""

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

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        """Return, for each goal at least this probable, the steps that the agent is expected to take next.

        Asking does not affect the posterior.
        """
        raise SipsGymError('this observer does not predict plans here: "sips" does, given a model of the env')

    def _reweight(self, log_likelihoods: Floats) -> bool:
        """Apply values whose greatest is 0, or change nothing and return False if no goal would be left."""
        raise SipsGymError(f"{type(self).__name__} must override add_log_likelihoods to take such evidence")


@runtime_checkable
class ObserverSettings(Protocol):
    """Whatever can be passed as `observer=`."""

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> Observer:
        """Return an observer with these settings."""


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
