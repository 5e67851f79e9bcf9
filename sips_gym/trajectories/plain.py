"""Settings and observations as plain JSON values, to be recorded or compared but never run."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping, Set
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Describe a value in JSON's types, in the same way in every process.

    This is for people to read: a function is only its name. `fingerprint` tells values apart.

    >>> plain({"cells": {3, 1}, "at": np.arange(2), "rule": sorted})
    {'cells': [1, 3], 'at': [0, 1], 'rule': 'builtins.sorted'}
    """
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Set):
        return sorted(map(plain, value), key=json.dumps)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}.{value.__qualname__}"
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.repr}
        return {"type": type(value).__name__, **plain(fields)}
    # A text with a memory address in it would differ from run to run.
    return type(value).__name__ if " at 0x" in (text := str(value)) else text


def with_whole_numbers(value: Any) -> Any:
    """Return a plain value with each float that is whole as an int.

    >>> with_whole_numbers({"at": [3.0, 0.5]})
    {'at': [3, 0.5]}
    """
    if isinstance(value, dict):
        return {key: with_whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def with_new_fields(recorded: Any, settings: Any) -> Any:
    """Return an earlier release's record of some settings, with the fields added since at their defaults."""
    if isinstance(recorded, list) and isinstance(settings, list | tuple) and len(recorded) == len(settings):
        return list(map(with_new_fields, recorded, settings))
    if not (isinstance(recorded, dict) and dataclasses.is_dataclass(settings)):
        return recorded
    completed = dict(recorded)
    for field in dataclasses.fields(settings):
        if field.name in recorded:
            completed[field.name] = with_new_fields(recorded[field.name], getattr(settings, field.name))
        elif field.repr:
            make = field.default_factory
            completed[field.name] = plain(field.default if make is dataclasses.MISSING else make())
    return completed


def digest(value: Any, length: int = 16) -> str:
    """Return the first hexadecimal digits of the SHA-256 of a plain value's compact JSON, keys sorted."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:length]
