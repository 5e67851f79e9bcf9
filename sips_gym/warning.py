"""Gives the library's warnings, which point at the user's own line however deep the call is."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sips_gym.errors import SipsGymWarning

_OUR_FRAMES = ("sips_gym.", "contextlib")  # The second runs our context managers.
# Python's own warning filters belong to the whole process, and jobs may run in threads.
_withheld: ContextVar[list[str] | None] = ContextVar("withheld", default=None)


def warn(message: str) -> None:
    """Give a SipsGymWarning from the nearest caller outside this package."""
    if (messages := _withheld.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OUR_FRAMES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SipsGymWarning, stacklevel=level)


@contextmanager
def warnings_withheld() -> Iterator[list[str]]:
    """Yield a list that takes this thread's distinct warnings, so that they are not given."""
    messages: list[str] = []
    token = _withheld.set(messages)
    try:
        yield messages
    finally:
        _withheld.reset(token)


class WarnOnce:
    """A function that gives its first warning and no other."""

    def __init__(self) -> None:
        self.has_warned = False

    def __call__(self, message: str) -> None:
        if not self.has_warned:
            self.has_warned = True
            warn(message)
