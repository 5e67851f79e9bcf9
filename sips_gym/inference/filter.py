"""The one exact filter over goals, and what it asks of a model of the agent."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Change, Evidence, SeenAction, sighting
from sips_gym.inference.forward import Belief, FilterUpdate, Modes
from sips_gym.inference.observer import Observer
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import Transition, World


class StepLikelihood(ABC):
    """Says how probable each step is under each mode and goal. The filter keeps the belief over those.

    Attributes:
        modes: The modes of the model, and how they change.
        max_log_probability: A cap on a step's log probability, for a model whose scores are not normalised.
        always_sees_actions: Whether noise leaves it the actions by default, since states tell it nothing.
    """

    modes: Modes
    always_sees_actions = False
    max_log_probability = math.inf

    @abstractmethod
    def reset(self, state: Any) -> None:
        """Start an episode."""

    @abstractmethod
    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        """Return the updates that some evidence makes, in order, with any provisional ones last.

        `belief` is that before the evidence, for a model that spends its effort on likely hypotheses.
        """

    @property
    def states_visited(self) -> int:
        """How many states it has worked on since it was made."""
        return 0

    def aimless_share(self, belief: Belief) -> float:
        """Return the probability that the agent has a goal, but was too far from it to act on it."""
        return 0.0

    def predicted_plans(self, belief: Belief, goals: list[int]) -> dict[int, list[Transition]] | None:
        """Return the steps that the agent would take next for each of some goals, if the model can say."""
        return None


class GoalFilter(Observer):
    """Runs the forward algorithm on the updates of a likelihood.

    It owns the prior, changes of goal and of mode, the no-goal probability and the user's own likelihoods.
    """

    _kept: Belief  # without the provisional updates
    _shown: Belief  # with them
    _latest_updates: Sequence[FilterUpdate]  # which led to that
    _provisional_gain: float  # the log probability of the provisional ones
    _last_step: tuple[Belief, Sequence[FilterUpdate]]  # the belief before it, and its updates

    def __init__(self, world: World[Any], prior: Floats, likelihood: StepLikelihood) -> None:
        super().__init__(world, prior)
        self._likelihood = likelihood
        self.kind_names = likelihood.modes.kind_names
        self._initial = Belief.initial(likelihood.modes, prior)
        self._forget()

    def reset(self, state: Any) -> None:
        self._likelihood.reset(state)
        self._forget()

    def update(self, action: SeenAction, state: Any) -> None:
        self.observe(sighting(action, state))

    def intervene(self, state: Any) -> None:
        self.observe(Change(state))

    def observe(self, evidence: Evidence) -> None:
        """Apply the likelihood's updates. Provisional ones last until the next step replaces them."""
        kept = shown = before = self._kept
        gain = provisional_gain = 0.0
        updates = tuple(self._likelihood.observe(evidence, before))
        for update in updates:
            if (updated := shown.updated(update)) is None:
                raise SipsGymError(f"{type(self._likelihood).__name__} gave NaN, or ruled out every goal")
            shown = updated
            gain += shown.log_normaliser
            if update.provisional:
                provisional_gain += shown.log_normaliser
            else:
                kept = shown
        if shown is not self._kept:
            gain -= self._provisional_gain  # The last step's provisional updates have just been replaced.
            self._latest_updates, self._provisional_gain = updates, provisional_gain
            self._believe(kept, shown)
        if not isinstance(evidence, Change):
            cap = self._likelihood.max_log_probability
            self.log_probability = gain if gain < cap else cap
            self._last_step = before, updates

    @property
    def posterior(self) -> Floats:
        return self._shown.goals.copy()

    @property
    def no_goal_probability(self) -> float:
        return self._no_goal_probability

    @property
    def kind_posterior(self) -> Floats:
        if (kinds := self._likelihood.modes.kinds) is None:
            return super().kind_posterior
        return np.bincount(kinds, self._shown.weights.sum(axis=1))  # type: ignore[return-value]

    @property
    def step_likelihoods(self) -> Floats:
        """The last step's probability under each goal, from its updates, which last until the next step."""
        belief, updates = self._last_step
        likelihoods = np.ones(len(self.prior))
        for update in updates:
            likelihoods *= belief.likelihoods_by_goal(update)
            belief = belief.updated(update) or belief
        return likelihoods

    @property
    def states_visited(self) -> int:
        return self._likelihood.states_visited

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        likely = np.flatnonzero(self._shown.goals >= threshold).tolist()
        if (plans := self._likelihood.predicted_plans(self._shown, likely)) is None:
            return super().predicted_plans(threshold)
        return plans

    def _title(self) -> str:
        return f"{type(self).__name__} with {type(self._likelihood).__name__}"

    def _believe(self, kept: Belief, shown: Belief) -> None:
        self._kept, self._shown = kept, shown
        self._no_goal_probability = min(
            shown.no_goal_probability + self._likelihood.aimless_share(shown), 1.0
        )

    def _forget(self) -> None:
        self._believe(self._initial, self._initial)
        self._provisional_gain = self.log_probability = 0.0
        self._last_step, self._latest_updates = (self._initial, ()), ()

    def _reweight(self, log_likelihoods: Floats) -> bool:
        update = FilterUpdate(np.broadcast_to(log_likelihoods, self._shown.weights.shape), duration=0.0)
        if (shown := self._shown.updated(update)) is None:
            return False
        # If only the provisional belief survives this evidence, it becomes the one that is kept.
        self._believe(self._kept.updated(update) or shown, shown)
        belief, self._provisional_gain = self._kept, 0.0
        for latest in self._latest_updates:  # Their probability depends on the weights, which have changed.
            if latest.provisional and (updated := belief.updated(latest)) is not None:
                belief = updated
                self._provisional_gain += belief.log_normaliser
        return True


def always_sees_actions(observer: Observer) -> bool:
    """Tell whether noise leaves an observer the actions by default."""
    return isinstance(observer, GoalFilter) and observer._likelihood.always_sees_actions
