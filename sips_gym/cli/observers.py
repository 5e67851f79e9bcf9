"""Reads the --observer option: a name, a file or MODULE:NAME, with any settings in brackets."""

import dataclasses
import os
import re
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, cast

import typer

from sips_gym.cli import runs
from sips_gym.errors import SipsGymError
from sips_gym.experiments.published import BIRL_METHODS
from sips_gym.inference.custom import AnyObserver, is_observer_class
from sips_gym.observers import OBSERVERS, observer_settings

FORMS = 'a file from fit; or your own, as MODULE:NAME. Settings go in brackets, as in "birl(rationality=5)"'
Option = Annotated[str, typer.Option("--observer", help=f"One of {', '.join(OBSERVERS)}; {FORMS}.")]

_WITH_SETTINGS = re.compile(r"([^()]+)\((.*)\)", re.DOTALL)
_IMPORT_PATH = re.compile(r"[\w.]+:[\w.]+")


def read(word: str) -> AnyObserver:
    """Return the observer that a word stands for. A plain name or file is left for the library to read.

    >>> read("prp"), read("prp(rationality=2)").rationality
    ('prp', 2)
    """
    if os.path.isfile(word):  # noqa: PTH113
        return word
    name, inside = match.groups() if (match := _WITH_SETTINGS.fullmatch(word)) else (word, "")
    settings = runs.assignments(f"--observer {name}(...)", runs.split(re.sub(r"\s*=\s*", "=", inside)))
    if settings and name in BIRL_METHODS:
        raise SipsGymError(
            f"--observer {name} takes no settings, since benchmark gives it the paper's for each task. "
            f'For your own, write "birl({inside})"'
        )
    if not _IMPORT_PATH.fullmatch(name):
        return _with_settings(observer_settings(name), settings) if settings else name
    return _with_settings(runs.resolve("--observer", name), settings)


def read_all(words: Sequence[str] | None) -> dict[str, AnyObserver]:
    """Return each observer of a repeated option, by the words that name it."""
    return {word: read(word) for word in runs.listed(words)}


def _with_settings(observer: Any, settings: dict[str, Any]) -> AnyObserver:
    """Give settings to a subclass of `Observer`, to a class of settings, or to a copy of such settings."""
    if is_observer_class(observer):
        return partial(observer, **settings)
    if hasattr(observer, "make_observer") and isinstance(observer, type):
        return cast(AnyObserver, runs.construct(observer, settings))
    if not settings:
        return observer_settings(observer)
    if not dataclasses.is_dataclass(observer):
        raise SipsGymError(f"--observer: {type(observer).__name__} is no dataclass, so it takes no settings")
    own = {field.name: getattr(observer, field.name) for field in dataclasses.fields(observer) if field.init}
    return cast(AnyObserver, runs.construct(type(observer), own | settings))
