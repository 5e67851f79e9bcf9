"""Checks the options that an env's `reset` is given."""

from collections.abc import Sequence
from typing import Any

from sips_gym.errors import check_names

_MINARIS = "minari_autoseed"  # Minari's collector passes its own option on to the env.


def checked_options(options: dict[str, Any] | None, known: Sequence[str]) -> dict[str, Any]:
    """Return the options, or raise if one is not known."""
    check_names("reset option", [key for key in options or {} if key != _MINARIS], known)
    return options or {}
