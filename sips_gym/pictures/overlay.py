"""Draws the goal posterior beside an env's own picture."""

import io
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from sips_gym.envs.rendering.window import Window
from sips_gym.errors import SipsGymError
from sips_gym.pictures.posterior import PosteriorPanel
from sips_gym.pictures.shading import UnseenShading
from sips_gym.wrappers.base import PosteriorWrapper

_DEFAULT_FPS = 4  # for an env that states none: slow enough to follow each step


class GoalPosteriorRendering(PosteriorWrapper, gym.utils.RecordConstructorArgs):
    """Adds bars for the goal posterior to what `render` shows. It goes on top of a `GoalInferenceWrapper`.

    The render mode is the env's own: "rgb_array", "ansi" or "human". All frames have one size, so
    `RecordVideo` can go on top. In "human" mode, this wrapper's window replaces the env's: the env is
    switched to "rgb_array". In a MiniGrid level, the cells that the agent has not yet seen are shaded.

    Frames may be grey, RGB or RGBA, as integers up to 255 or floats up to 1. Alpha is ignored. The colours of
    the bars are Okabe and Ito's, which suit colour blindness.

    Example:
        >>> from sips_gym import GoalInferenceWrapper
        >>> env = GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0", render_mode="ansi"))
        >>> env = GoalPosteriorRendering(env)
        >>> _ = env.reset(seed=0)
        >>> env.render().count("#######............. 0.33")
        3
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        PosteriorWrapper.__init__(self, env)
        self._panel = PosteriorPanel(self._posterior_length)
        self._shading = UnseenShading(self.env)
        self._mode = env.render_mode
        self._window = Window()
        bare = env.unwrapped
        if self._mode == bare.render_mode == "human" and "rgb_array" in bare.metadata.get("render_modes", ()):
            bare.render_mode = "rgb_array"
        if env.render_mode not in (None, "ansi", "rgb_array"):
            raise SipsGymError(
                f"GoalPosteriorRendering gets no frame from this env in {self._mode!r} mode. Make the "
                "env in 'rgb_array' or 'ansi' mode, and put HumanRendering or RenderCollection on top"
            )

    @property
    def render_mode(self) -> str | None:  # type: ignore[override]
        """The mode that the env was made with."""
        return self._mode

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        result = self.env.reset(seed=seed, options=options)
        self._shading.look()
        if self._mode == "human":
            self.render()
        return result

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        result = self.env.step(action)
        self._shading.look()
        if self._mode == "human":
            self.render()
        return result

    def render(self) -> Any:
        picture: Any = self.env.render()
        if self._mode is None:
            return picture
        names, posterior = map(self.env.get_wrapper_attr, ("goal_names", "goal_posterior"))
        if self._mode == "ansi":
            text = picture.getvalue() if isinstance(picture, io.StringIO) else picture
            return self._panel.text(text, names, posterior)
        image = self._panel.image(self._shading.shade(np.asarray(picture)), names, posterior)
        if self._mode == "rgb_array":
            return image
        return self._window.show(image, self.metadata.get("render_fps") or _DEFAULT_FPS)

    def close(self) -> None:
        self._window.close()
        super().close()
