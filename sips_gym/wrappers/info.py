"""The `info` that our wrappers return."""

import copy
import sys
from typing import Any

import numpy as np

_IMMUTABLE = frozenset({bool, int, float, str, type(None), np.float64})


def copied_info(info: dict[str, Any]) -> dict[str, Any]:
    """Return a shallow copy of an env's `info`, to add entries to.

    It is a plain dict, unless Stable-Baselines3 may be about to copy it deeply. Even then it is one if JAX
    may walk it, as it does for Minari's collector, since JAX takes any subclass of dict for a leaf.
    """
    loaded = sys.modules
    is_only_copied = "stable_baselines3" in loaded and "minari" not in loaded and "jax" not in loaded
    return _QuickToCopy(info) if is_only_copied else dict(info)


class _QuickToCopy(dict[str, Any]):
    """A dict whose deep copy, which is a plain dict, takes a few microseconds less than `deepcopy` would."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        memo[id(self)] = duplicate = self.copy()
        for key, value in self.items():
            kind = type(value)
            if kind not in _IMMUTABLE:
                is_numbers = kind is np.ndarray and not value.dtype.hasobject
                duplicate[key] = value.copy("K") if is_numbers else copy.deepcopy(value, memo)
        return duplicate
