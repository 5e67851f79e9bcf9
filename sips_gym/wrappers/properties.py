"""The public members that the Gymnasium and PettingZoo wrappers have in common."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.inference.observer import Observer
from sips_gym.planning.action_names import named_plans
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import Transition
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.watcher import Watcher


class WatcherProperties:
    """The public members that a wrapper gets from its `Watcher`."""

    _watcher: Watcher

    @property
    def observer(self) -> Observer:
        """The observer of this episode."""
        return self._watcher.observer

    @property
    def adapter(self) -> Adapter:
        """What reads the env. Its `world` is the model of this episode."""
        return self._watcher.adapter

    @property
    def watched_state(self) -> Any:
        """The watched agent's state in that model, or None before the first reset."""
        return self._watcher.state

    @property
    def goal_names(self) -> tuple[str, ...]:
        """The candidate goals of this episode, in the posterior's order. Padding has no names."""
        return tuple(self._watcher.adapter.goal_names)

    @property
    def goal_posterior(self) -> Floats:
        """The current posterior, as in `info`. It is all padding while there are no candidates."""
        return self._watcher.posterior

    def add_log_likelihoods(self, values: ArrayLike | Mapping[str, float]) -> None:
        """Add evidence from another source, such as gaze, speech or a language model.

        `goal_posterior` is multiplied by `exp(values)` and renormalised at once, and the next `info` shows
        it. The effect fades only as the agent may switch goals, and ends at the next reset.

        Args:
            values: The log likelihood of the evidence under each of `goal_names`, up to a constant. They
                are in order, or by name in a dict or a Series.

        Raises:
            SipsGymError: If the shape is wrong, a value is NaN or +inf, or no goal would be left. The
                posterior is then as it was.
        """
        self._watcher.add_log_likelihoods(values)

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        """Return, for each goal at least this probable, the steps that the agent is expected to take next."""
        if self._watcher.state is None:
            raise SipsGymError("there is nothing to predict yet: call reset first")
        return self._watcher.observer.predicted_plans(threshold)

    def predicted_actions(self, threshold: float = 0.1) -> dict[str, list[str]]:
        """Return `predicted_plans` in words: the names of the actions, by the name of the goal."""
        plans = self.predicted_plans(threshold)
        return named_plans(plans, self.goal_names, self._watcher.action_name, self.observer.world)
