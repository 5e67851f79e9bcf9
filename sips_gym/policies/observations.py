"""Copies and compares observations, which user code may change in place."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def copied(observation: Any, copy_other: Callable[[Any], Any] | None = None) -> Any:
    """Return an observation with new arrays and containers. This is ten times as fast as `deepcopy`.

    Any other object goes through `copy_other`. By default it is shared, since it may be impossible to copy.
    """
    if isinstance(observation, np.ndarray) and not observation.dtype.hasobject:
        return observation.copy("K")
    if isinstance(observation, dict):
        duplicate = observation.copy()
        for key, value in observation.items():
            duplicate[key] = copied(value, copy_other)
        return duplicate
    if type(observation) in (list, tuple):
        return type(observation)(copied(part, copy_other) for part in observation)
    return observation if copy_other is None else copy_other(observation)


def deep_copy(observation: Any) -> Any:
    """Return an observation that shares nothing with the given one."""
    return copied(observation, copy.deepcopy)


def is_same(first: Any, second: Any) -> bool:
    """Tell whether two observations are equal. NaN counts as equal to itself.

    >>> is_same({"at": (np.array([np.nan]), "left")}, {"at": (np.array([np.nan]), "left")})
    True
    """
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(is_same(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(is_same, first, second))
    if np.array_equal(first, second):
        return True
    has_floats = all(np.asarray(each).dtype.kind == "f" for each in (first, second))
    return has_floats and np.array_equal(first, second, equal_nan=True)
