"""What every method of goal inference offers."""

from abc import ABC, abstractmethod
from typing import Any, Protocol, runtime_checkable

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, SeenAction
from sips_gym.planning.world import Features, Floats, Transition, World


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
        raise SipsGymError(f"{type(self).__name__} has no agent kinds: use one of the SIPS observers")

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        """Return, for each goal at least this probable, the steps that the agent is expected to take next.

        Asking does not affect the posterior.
        """
        raise SipsGymError(f"{type(self).__name__} does not predict plans: use one of the SIPS observers")


@runtime_checkable
class ObserverSettings(Protocol):
    """Whatever can be passed as `observer=`."""

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> Observer:
        """Return an observer with these settings."""


def require_exact(observer: Observer, action: SeenAction, state: Any) -> int:
    """Return the action, or raise if the step was not seen in full."""
    if action is None or action is ... or state is None or isinstance(state, Features):
        raise SipsGymError(
            f"{type(observer).__name__} needs every action and state exactly. "
            'For gaps, use observer="sips", and for noise give it noise=ObservationNoise(...) as well'
        )
    return action
