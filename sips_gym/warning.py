"""Warnings that point at the user's own line, however many of our wrappers lie in between."""

import inspect
import warnings

from sips_gym.errors import SipsGymWarning


def warn(message: str) -> None:
    """Give a SipsGymWarning from the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sips_gym."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SipsGymWarning, stacklevel=level)


class WarnOnce:
    """A function that gives its first warning and no other."""

    def __init__(self) -> None:
        self.has_warned = False

    def __call__(self, message: str) -> None:
        if not self.has_warned:
            self.has_warned = True
            warn(message)
