"""Short names for kinds of agent."""

import dataclasses
from collections.abc import Sequence
from typing import Any


def names_of(kinds: Sequence[Any]) -> tuple[str, ...]:
    """Name each kind by its class, and by the first setting that tells it from others of that class.

    If no one setting does, those kinds are numbered.

    >>> from sips_gym import OneStepActor, RandomActor
    >>> names_of([RandomActor(idleness=0.1), OneStepActor(), RandomActor(idleness=0.5)])
    ('RandomActor(idleness=0.1)', 'OneStepActor', 'RandomActor(idleness=0.5)')
    """
    by_class: dict[str, list[Any]] = {}
    for kind in kinds:
        by_class.setdefault(type(kind).__name__, []).append(kind)
    suffixes = {name: iter(_suffixes(alike)) for name, alike in by_class.items()}
    return tuple(type(kind).__name__ + next(suffixes[type(kind).__name__]) for kind in kinds)


def _suffixes(alike: Sequence[Any]) -> list[str]:
    if len(alike) == 1:
        return [""]
    for field in dataclasses.fields(alike[0]) if dataclasses.is_dataclass(alike[0]) else ():
        suffixes = [f"({field.name}={_brief(getattr(kind, field.name, None))})" for kind in alike]
        if len(set(suffixes)) == len(alike):
            return suffixes
    return [f" {number}" for number in range(1, len(alike) + 1)]


def _brief(value: Any) -> str:
    """Return a setting in a word. A tuple of heuristics goes by its first, which is preferred."""
    if isinstance(value, tuple) and value:
        return _brief(value[0])
    return f"{value:.3g}" if isinstance(value, float) else str(getattr(value, "__name__", value))
