"""What our wrappers have in common."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.old_gym import as_gymnasium


class MaskForwardingWrapper(gym.Wrapper[Any, Any, Any, Any]):
    """Passes on `action_masks`, which Gymnasium's own wrappers hide."""

    @property
    def action_masks(self) -> Callable[[], NDArray[np.bool_]]:
        """The env's own method, if it has one."""
        return self.env.get_wrapper_attr("action_masks")  # type: ignore[no-any-return]


class PosteriorWrapper(MaskForwardingWrapper):
    """The base of wrappers that read the posterior of a `GoalInferenceWrapper` somewhere beneath it."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(as_gymnasium(env))
        try:
            self._posterior_length = len(self.env.get_wrapper_attr("goal_posterior"))
        except AttributeError:
            raise SipsGymError(f"{type(self).__name__} needs a GoalInferenceWrapper beneath it") from None
