"""Shades the parts of an env's picture that the watched agent has not seen."""

from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.planning.sensor import Sensor, new_sensor

_FOG, _OPACITY = np.array([120, 135, 170]), 0.55  # MiniGrid's floor is black, so the shade must be lighter.


class UnseenShading:
    """Keeps the map of what the agent has seen, in an env under a `GoalInferenceWrapper`.

    It keeps its own, so that the picture is the same whatever the observer.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = env
        self._sensor: Sensor | None = None
        self._known: bytes | None = None

    def look(self) -> None:
        """Add what is in view. Call this after each reset and each step, which may itself be a reset."""
        if getattr(self._env.unwrapped, "step_count", None) == 0 and self._env.has_wrapper_attr("adapter"):
            self._sensor, self._known = new_sensor(self._env.get_wrapper_attr("adapter").world), None
        if self._sensor is not None:
            self._known = self._sensor.look(self._env.get_wrapper_attr("watched_state"), self._known)

    def shade(self, frame: Any) -> Any:
        """Return a frame with the unseen tiles shaded, or as it is if it does not show the whole grid."""
        if self._sensor is None or self._known is None or not isinstance(frame, np.ndarray):
            return frame
        unseen, bare = self._sensor.unseen(self._known), self._env.unwrapped
        tile = len(frame) // len(unseen)
        if getattr(bare, "agent_pov", False) or frame.shape != (*np.multiply(unseen.shape, tile), len(_FOG)):
            return frame
        shaded = ((1 - _OPACITY) * frame + _OPACITY * _FOG).astype(frame.dtype)
        return np.where(unseen.repeat(tile, axis=0).repeat(tile, axis=1)[..., None], shaded, frame)
